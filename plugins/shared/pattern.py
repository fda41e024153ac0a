"""A series' daily and weekly pattern, from three weeks of hourly medians."""

import cython
from cython import bint, cfunc, declare, double, longlong, p_double, pointer, void
from cython.cimports.libc.math import NAN, fabs, isnan
from cython.cimports.libc.string import memset
from cython.cimports.rrdwrap_plugins.shared.noise import bounded, clip
from cython.cimports.rrdwrap_plugins.shared.pattern import (
    PARTS,
    PATTERN_DAYS,
    PATTERN_HOURS,
    Pattern,
    to_scale,
)
from cython.cimports.rrdwrap_plugins.shared.ranked import sort_few
from cython.cimports.rrdwrap_plugins.shared.views import whole

LIKE_DAYS = declare(longlong, 5)
# As a share of the mean. Ratios value little below it, or for a series that is often negative.
KNEE = declare(double, 0.2)
OFTEN = declare(double, 0.02)
LEAST_LEFT = declare(double, 0.05)
# Yesterday's weight against the usual day's, where both have matched equally well.
YESTERDAY = declare(double, 0.3)
GOOD_MATCH = declare(double, 0.02)
# Memories, in hours.
WEEK = declare(double, 168)
DRIFT_HOURS = declare(double, 7)
MATCH_HOURS = declare(double, 4)
LAG_HOURS = declare(double, 3)


def turn_hour(p: pointer[Pattern], hour: longlong, normal: bint) -> None:
    """Keep the hour that has ended, and forecast a new one. Only `normal` hours teach."""
    value = median_of_hour(p)
    p.medians[p.hour % PATTERN_HOURS] = value
    skipped: longlong
    for skipped in range(max(p.hour + 1, hour - PATTERN_HOURS), hour):
        p.medians[skipped % PATTERN_HOURS] = NAN
    if normal and p.seen:
        learn(p, value)
    follows: bint = hour == p.hour + 1
    p.hour, p.seen = hour, 0
    if normal:
        p.trusted = hour
    if follows:
        p.usual[0], p.usual[1] = p.usual[1], p.usual[2]
    forecast(p, 2 if follows else 0)


def adopt_level(p: pointer[Pattern], hours: float) -> bint:
    """Accept the last hours, and bring the earlier ones to their level.

    Returns False if too little of the series is left to carry its pattern, which is then forgotten.
    """
    p.trusted = p.hour - whole(min(hours + 1, 2 * WEEK))
    seen = usual = count = 0.0
    hour: longlong
    for hour in range(p.trusted, p.hour):
        if not isnan(p.medians[hour % PATTERN_HOURS]):
            seen += p.medians[hour % PATTERN_HOURS]
            usual += usual_level(p, hour)
            count += 1
    if not count or (p.knee and not seen > LEAST_LEFT * usual > 0):
        memset(p, 0, cython.sizeof(Pattern))
        return False
    factor = seen / usual if p.knee else 1.0
    offset = 0.0 if p.knee else (seen - usual) / count
    for hour in range(p.hour - PATTERN_HOURS, p.trusted):
        if not isnan(p.medians[hour % PATTERN_HOURS]):
            moved = factor * p.medians[hour % PATTERN_HOURS] + offset
            p.medians[hour % PATTERN_HOURS] = bounded(moved)
    p.trusted, p.drift, p.flat, p.size = p.hour, 0, seen / count, factor * p.size
    forecast(p, 0)
    p.middle = to_scale(p, p.flat)
    return True


@cfunc
def learn(p: pointer[Pattern], value: float) -> void:
    p.learned += 1
    if p.learned > 24:
        grade(p, to_scale(p, value))
    rate = 1 / min(p.learned, WEEK)
    p.size += rate * ((min(fabs(value), 10 * p.size) if p.size else fabs(value)) - p.size)
    p.negative += rate * ((value < 0) - p.negative)
    p.flat += clip(value - p.flat, 2 * p.size) / min(p.learned, DRIFT_HOURS)


@cfunc
def grade(p: pointer[Pattern], level: float) -> void:
    """Learn from the forecast's error. Each step is limited, so that one wild hour does little."""
    error, rate = level - p.expected[1] - p.drift, 1 / min(p.learned - 24, WEEK)
    p.miss += rate * (min(fabs(error), 1.0) - p.miss)
    usual = to_scale(p, p.usual[1])
    p.middle += (usual - p.middle) / min(p.learned - 24, 24.0)
    p.swing += rate * (min(fabs(usual - p.middle), 1.0) - p.swing)
    p.lag += (clip(error, 3) - p.lag) / LAG_HOURS
    p.lasting_miss += rate * (min(fabs(p.lag), 4 * p.lasting_miss + 0.05) - p.lasting_miss)
    p.drift += clip(error, 2 * p.miss) / DRIFT_HOURS
    for which in range(2):
        miss = fabs(level - (p.yesterday if which else usual))
        miss = min(miss, 4 * p.mismatch[which] + 0.1)
        p.mismatch[which] += (miss - p.mismatch[which]) / MATCH_HOURS


@cfunc
def forecast(p: pointer[Pattern], first_new: longlong) -> void:
    """Blend the usual day with yesterday, which is the better guide in a run of holidays."""
    p.knee = KNEE * p.size if p.negative < OFTEN else 0.0
    odds = YESTERDAY * ((p.mismatch[0] + GOOD_MATCH) / (p.mismatch[1] + GOOD_MATCH)) ** 2
    i: longlong
    for i in range(3):
        hour = p.hour - 1 + i
        if i >= first_new:
            p.usual[i] = usual_level(p, hour)
        usual, earlier = to_scale(p, p.usual[i]), level_at(p, hour - 24)
        yesterday = usual if isnan(earlier) else to_scale(p, earlier)
        p.expected[i] = (usual + odds * yesterday) / (1 + odds)
        if i == 1:
            p.yesterday = yesterday
            # A Monday differs from a Sunday anyway, which matters only as far as it follows it.
            rival = yesterday if is_weekend(hour) == is_weekend(hour - 24) else p.expected[i]
            p.disagreement += (min(fabs(rival - usual), 3.0) - p.disagreement) / LAG_HOURS


@cfunc
def usual_level(p: pointer[Pattern], hour: longlong) -> float:
    """The median of this hour on like days, unless the last two weeks agree on something else."""
    usual = median_of_days(p, hour, True)
    if p.guessed and not isnan(usual):  # on a first Sunday, the drift would count Saturday twice
        p.drift = 0
    p.guessed = isnan(usual)
    if p.guessed:
        usual = median_of_days(p, hour, False)
    if isnan(usual):
        return p.flat
    last, before = level_at(p, hour - 7 * 24), level_at(p, hour - 14 * 24)
    return usual if isnan(last + before) else min(max(usual, min(last, before)), max(last, before))


@cfunc
def median_of_days(p: pointer[Pattern], hour: longlong, alike: bint) -> float:
    """Of the latest days, or of those that are `alike` in being weekdays or not."""
    values = declare(double[5])
    count: longlong = 0
    age: longlong
    for age in range(1, PATTERN_DAYS + 1):
        if not alike or is_weekend(hour) == is_weekend(hour - 24 * age):
            values[count] = level_at(p, hour - 24 * age)
            count += not isnan(values[count])
            if count == LIKE_DAYS:
                break
    return median(values, count)


@cfunc
def median_of_hour(p: pointer[Pattern]) -> float:
    values = declare(double[12])
    count: longlong = 0
    for part in range(PARTS):
        values[count] = p.parts[part]
        count += p.seen >> part & 1
    return median(values, count)


@cfunc
def median(values: p_double, count: longlong) -> float:
    sort_few(values, count)
    return (values[(count - 1) // 2] + values[count // 2]) / 2 if count else NAN


@cfunc
def is_weekend(hour: longlong) -> bint:
    return (hour // 24 + 3) % 7 >= 5  # day 0 was a Thursday


@cfunc
def level_at(p: pointer[Pattern], hour: longlong) -> float:
    return p.medians[hour % PATTERN_HOURS] if p.hour - PATTERN_HOURS <= hour < p.trusted else NAN
