"""Four weeks of half-hour levels, and what they say of a given time of day and week."""

import cython
from cython.cimports.libc.math import INFINITY, NAN, isnan
from cython.cimports.rrdwrap_plugins.loops.auto_history import (
    DAYS,
    HISTORY_ROOM,
    LIKE_DAY,
    SAME_WEEKDAY,
    UNLIKE_DAY,
    History,
)

# On the log scale: how far from last week a level is new, and how much a long row can blunt a peak.
NEW_HABIT = cython.declare(cython.double, 0.3)
BLUNTING = cython.declare(cython.double, 0.7)


def is_weekend(day: cython.longlong) -> cython.bint:
    return (day + 3) % 7 >= 5  # day 0 was a Thursday


def relation(day: cython.longlong, age: cython.int) -> cython.int:
    if age % 7 == 0:
        return SAME_WEEKDAY
    return LIKE_DAY if is_weekend(day) == is_weekend(day - age) else UNLIKE_DAY


def begin_slot(history: cython.pointer[History], slot: cython.longlong) -> None:
    """Move to a slot. Those that the clock skipped are unknown."""
    for age in range(min(slot - history.slot, HISTORY_ROOM)):
        store(history, slot - age, NAN, 0)
    history.slot = slot


def level_at(history: cython.pointer[History], slot: cython.longlong) -> float:
    if 0 < history.slot - slot < HISTORY_ROOM:
        return history.levels[slot % HISTORY_ROOM] + history.base
    return NAN


def flag_at(history: cython.pointer[History], slot: cython.longlong) -> float:
    mark = history.alerted[slot % HISTORY_ROOM]
    return mark - 2 if mark else 0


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


def like_days(history: cython.pointer[History]) -> cython.int:
    """On how many days like today this time has been seen, counting up to two."""
    day = history.slot // history.per_day
    count: cython.int = 0
    for age in range(1, DAYS + 1):
        if relation(day, age) != UNLIKE_DAY:
            count += not isnan(level_at(history, history.slot - age * history.per_day))
            if count == 2:
                break
    return count


@cython.cfunc
@cython.exceptval(check=False)
def reach(history: cython.pointer[History], slot: cython.longlong, side: float) -> float:
    """The furthest level, times `side`, within an hour of a slot. Clocks and people shift."""
    hour = history.per_day // 24
    furthest = -INFINITY
    for near in range(slot - hour, slot + hour + 1):
        if side * level_at(history, near) > furthest:
            furthest = side * level_at(history, near)
    if slot < history.blurred:
        before = side * level_at(history, slot - 3 * hour)
        after = side * level_at(history, slot + 3 * hour)
        if furthest > before and furthest > after:
            furthest += min(BLUNTING, furthest - max(before, after))
    return furthest


@cython.cfunc
@cython.exceptval(check=False)
def reached_twice(history: cython.pointer[History], side: float, loosest: cython.int) -> float:
    """The furthest reach of two of the last three days that are related at least so closely."""
    day = history.slot // history.per_day
    furthest = second = -INFINITY
    days: cython.int = 0
    known: cython.int = 0
    alerted = False
    for age in range(1, DAYS + 1):
        if relation(day, age) > loosest:
            continue
        then = history.slot - age * history.per_day
        level = reach(history, then, side)
        known += level > -INFINITY
        alerted = alerted or flag_at(history, then) != 0
        # A quiet weekend is no excuse for a quiet Monday, but a habit that began on it is.
        if loosest == UNLIKE_DAY and flag_at(history, then) != side:
            week_before = level_at(history, then - 7 * history.per_day)
            if not side * (level_at(history, then) - week_before) > NEW_HABIT:
                level = -INFINITY
        second = max(second, min(furthest, level))
        furthest = max(furthest, level)
        days += 1
        if days == 3:
            break
    return furthest if known == 1 and not alerted else second


def recurring_level(history: cython.pointer[History], side: float) -> float:
    """The highest level (`side` 1) or the lowest (-1) that recurs at about this time."""
    return side * max(
        reached_twice(history, side, SAME_WEEKDAY),
        reached_twice(history, side, LIKE_DAY),
        reached_twice(history, side, UNLIKE_DAY),
    )
