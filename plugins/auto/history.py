"""Four weeks of half-hour levels, and how the days in them relate. See also the .pxd."""

from cython import longlong, p_double, pointer
from cython.cimports.libc.math import NAN
from cython.cimports.rrdwrap_plugins.auto.history import (
    DAYS,
    HISTORY_ROOM,
    History,
    flag_at,
    level_at,
)
from cython.cimports.rrdwrap_plugins.shared.views import whole


def begin_slot(history: pointer[History], slot: longlong) -> None:
    """Move to a slot. Those that the clock skipped are unknown."""
    for age in range(min(slot - history.slot, HISTORY_ROOM)):
        store(history, slot - age, NAN, 0)
    history.slot = slot


def store(history: pointer[History], slot: longlong, level: float, flag: float) -> None:
    history.levels[slot % HISTORY_ROOM] = level - history.base
    history.alerted[slot % HISTORY_ROOM] = whole(flag + 2 if flag else 0)


def earlier_days(history: pointer[History], slot: longlong, levels: p_double) -> None:
    """Fill `levels`, from 1 to DAYS, with this slot so many days before. NaN under an alert."""
    for age in range(1, DAYS + 1):
        then = slot - age * history.per_day
        levels[age] = NAN if flag_at(history, then) else level_at(history, then)
