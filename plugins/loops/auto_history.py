"""Four weeks of half-hour levels, and how the days in them relate. See also the .pxd."""

import cython
from cython.cimports.libc.math import NAN
from cython.cimports.rrdwrap_plugins.loops.auto_history import (
    DAYS,
    HISTORY_ROOM,
    History,
    flag_at,
    level_at,
)


def begin_slot(history: cython.pointer[History], slot: cython.longlong) -> None:
    """Move to a slot. Those that the clock skipped are unknown."""
    for age in range(min(slot - history.slot, HISTORY_ROOM)):
        store(history, slot - age, NAN, 0)
    history.slot = slot


def store(
    history: cython.pointer[History], slot: cython.longlong, level: float, flag: float
) -> None:
    history.levels[slot % HISTORY_ROOM] = level - history.base
    history.alerted[slot % HISTORY_ROOM] = cython.cast(cython.int, flag + 2 if flag else 0)


def earlier_days(
    history: cython.pointer[History], slot: cython.longlong, levels: cython.p_double
) -> None:
    """Fill `levels`, from 1 to DAYS, with this slot so many days before. NaN under an alert."""
    for age in range(1, DAYS + 1):
        then = slot - age * history.per_day
        levels[age] = NAN if flag_at(history, then) else level_at(history, then)
