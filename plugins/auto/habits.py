"""The levels that a series has reached before, and which are therefore no news.

A level is multiplied by its `side`, 1 for highs and -1 for lows, so that further is always more.
"""

import cython
from cython import bint, cfunc, declare, double, longlong, p_double, pointer, void
from cython.cimports.libc.math import INFINITY, isnan
from cython.cimports.rrdwrap_plugins.auto.history import (
    DAYS,
    LIKE_DAY,
    SAME_WEEKDAY,
    UNLIKE_DAY,
    History,
    flag_at,
    level_at,
    relation,
)

# On the log scale: how far from last week a level is new, and how much a long row can blunt a peak.
NEW_HABIT = declare(double, 0.3)
BLUNTING = declare(double, 0.7)


def like_days(history: pointer[History]) -> cython.int:
    """On how many days like today this time has been seen, counting up to two."""
    day = history.slot // history.per_day
    count: cython.int = 0
    for age in range(1, DAYS + 1):
        if relation(day, age) != UNLIKE_DAY:
            count += not isnan(level_at(history, history.slot - age * history.per_day))
            if count == 2:
                break
    return count


@cfunc
def reach(history: pointer[History], slot: longlong, furthest: p_double) -> void:
    """The furthest low and high within an hour of a slot, since clocks and people shift."""
    near = declare(double[5])
    hour = history.per_day // 24
    for i in range(2 * hour + 1):
        near[i] = level_at(history, slot - hour + i)
    for up in range(2):
        side = 2.0 * up - 1
        furthest[up] = -INFINITY
        for i in range(2 * hour + 1):
            if side * near[i] > furthest[up]:
                furthest[up] = side * near[i]
        if slot < history.blurred:
            before = side * level_at(history, slot - 3 * hour)
            after = side * level_at(history, slot + 3 * hour)
            if furthest[up] > before and furthest[up] > after:
                furthest[up] += min(BLUNTING, furthest[up] - max(before, after))


@cfunc
def was_new(history: pointer[History], slot: longlong, side: float) -> bint:
    change = level_at(history, slot) - level_at(history, slot - 7 * history.per_day)
    return flag_at(history, slot) == side or side * change > NEW_HABIT


@cfunc
def reached_twice(history: pointer[History], loosest: cython.int, levels: p_double) -> void:
    """Raise `levels` to the reach of two of the last three days so closely related to today."""
    reached = declare(double[2])
    furthest = declare(double[2], [-INFINITY, -INFINITY])
    day = history.slot // history.per_day
    days: cython.int = 0
    known: cython.int = 0
    alerted: bint = False
    for age in range(1, DAYS + 1):
        if relation(day, age) > loosest:
            continue
        then = history.slot - age * history.per_day
        reach(history, then, reached)
        known += reached[0] > -INFINITY
        alerted = alerted or flag_at(history, then) != 0
        for up in range(2):
            # A quiet weekend is no excuse for a quiet Monday, but a habit that began on it is.
            if loosest != UNLIKE_DAY or was_new(history, then, 2.0 * up - 1):
                levels[up] = max(levels[up], min(furthest[up], reached[up]))
                furthest[up] = max(furthest[up], reached[up])
        days += 1
        if days == 3:
            break
    if known == 1 and not alerted:  # the only such day so far
        levels[0], levels[1] = max(levels[0], furthest[0]), max(levels[1], furthest[1])


def recurring_levels(history: pointer[History], levels: p_double) -> None:
    """The furthest low and high that recur at about this time, weekly or daily."""
    levels[0] = levels[1] = -INFINITY
    reached_twice(history, SAME_WEEKDAY, levels)
    reached_twice(history, LIKE_DAY, levels)
    reached_twice(history, UNLIKE_DAY, levels)


def held_on_day(history: pointer[History], day: longlong, side: float) -> float:
    """The furthest level that held for three slots without an alert."""
    furthest = previous = earlier = -INFINITY
    for slot in range(day * history.per_day - 2, (day + 1) * history.per_day):
        level = side * level_at(history, slot)
        if isnan(level) or flag_at(history, slot):
            level = -INFINITY
        furthest = max(furthest, min(level, previous, earlier))
        earlier, previous = previous, level
    return furthest


def often_held(history: pointer[History], side: float) -> float:
    """The furthest level that held, at any hour, on three of the last fourteen days."""
    first = second = third = -INFINITY
    for age in range(1, 15):
        level = held_on_day(history, history.slot // history.per_day - age, side)
        third = max(third, min(second, level))
        second = max(second, min(first, level))
        first = max(first, level)
    return third


def lowest_level(history: pointer[History]) -> float:
    """Of all the slots without an alert."""
    lowest: double = INFINITY
    for slot in range(history.slot - DAYS * history.per_day, history.slot):
        if level_at(history, slot) < lowest and not flag_at(history, slot):
            lowest = level_at(history, slot)
    return lowest
