"""Four weeks of half-hour levels, and what they say of a given time of day and week."""

import cython
from cython.cimports.libc.math import INFINITY, NAN, isnan
from cython.cimports.rrdwrap_plugins.loops.auto_history import (
    EVERY_DAY,
    HISTORY_ROOM,
    LIKE_DAYS,
    SAME_WEEKDAY,
    History,
)
from cython.cimports.rrdwrap_plugins.loops.auto_window import median

LIKE_COUNT = cython.declare(cython.double, 5)


def begin_slot(history: cython.pointer[History], slot: cython.longlong) -> None:
    """Move to a slot. Those that the clock skipped are unknown."""
    skipped = cython.cast(cython.longlong, min(slot - history.slot, HISTORY_ROOM))
    for age in range(skipped):
        store(history, slot - age, NAN, 0)
    history.slot = slot


def level_at(history: cython.pointer[History], slot: cython.longlong) -> float:
    if slot < history.first or slot >= history.slot or slot <= history.slot - HISTORY_ROOM:
        return NAN
    return history.levels[slot % HISTORY_ROOM]


def flag_at(history: cython.pointer[History], slot: cython.longlong) -> float:
    mark = history.alerted[slot % HISTORY_ROOM]
    return mark - 2 if mark else 0


def store(
    history: cython.pointer[History], slot: cython.longlong, level: float, flag: float
) -> None:
    history.levels[slot % HISTORY_ROOM] = level
    history.alerted[slot % HISTORY_ROOM] = cython.cast(cython.int, flag + 2 if flag else 0)


@cython.cfunc
@cython.exceptval(check=False)
def is_consulted(day: cython.longlong, age: cython.int, days: cython.int) -> cython.bint:
    if days == SAME_WEEKDAY:
        return age % 7 == 0
    if days == LIKE_DAYS:  # day 0 was a Thursday
        return age <= 14 and ((day + 3) % 7 >= 5) == ((day - age + 3) % 7 >= 5)
    return age <= 7


def usual_level(history: cython.pointer[History], slot: cython.longlong, days: cython.int) -> float:
    """The median of this slot on earlier days, leaving out alerts. NaN if there are none."""
    found = cython.declare(cython.double[8])
    count: cython.int = 0
    per_day = cython.cast(cython.longlong, history.per_day)
    day = slot // per_day
    age: cython.int
    for age in range(1, 29):
        if is_consulted(day, age, days):
            level = level_at(history, slot - age * per_day)
            if not isnan(level) and not flag_at(history, slot - age * per_day):
                found[count] = level
                count += 1
                if days == LIKE_DAYS and count == LIKE_COUNT:
                    break
    return median(found, count) if count else NAN


@cython.cfunc
@cython.exceptval(check=False)
def reached_twice(
    history: cython.pointer[History], slot: cython.longlong, side: float, days: cython.int
) -> float:
    """The furthest level, times `side`, that two of the last three such days had about now."""
    per_day = cython.cast(cython.longlong, history.per_day)
    hour = per_day // 24
    day = slot // per_day
    furthest = second = -INFINITY
    seen: cython.int = 0
    age: cython.int
    for age in range(1, 29):
        if seen < 3 and is_consulted(day, age, days):
            seen += 1
            reach = -INFINITY
            for near in range(slot - age * per_day - hour, slot - age * per_day + hour + 1):
                level = side * level_at(history, near)
                # Saturday and Sunday are no excuse for Monday, unless they were unusual too.
                if level > reach and (days != EVERY_DAY or flag_at(history, near) == side):
                    reach = level
            second = max(second, min(furthest, reach))
            furthest = max(furthest, reach)
    return second


def recurring_level(history: cython.pointer[History], slot: cython.longlong, side: float) -> float:
    """The highest level (`side` 1) or the lowest (-1) that recurs within an hour of this time."""
    return side * max(
        reached_twice(history, slot, side, EVERY_DAY),
        reached_twice(history, slot, side, LIKE_DAYS),
        reached_twice(history, slot, side, SAME_WEEKDAY),
    )
