# cython: legacy_implicit_noexcept=True
"""The lowest and highest value of each hour of the last two weeks."""

from cython import cast, declare, double, longlong, pointer
from cython.cimports.libc.math import INFINITY, NAN, fabs, isinf, isnan
from cython.cimports.rrdwrap.verdict.loops.common import HOUR, Given
from cython.cimports.rrdwrap.verdict.loops.past import HOURS, Past, is_weekend

# Whole weeks added to the clock, which keep hours before 1970 positive.
EPOCH_HOURS = declare(double, 700000 * 24)
SETTLING_ROWS = declare(double, 48)


def turn_hour(past: pointer[Past], given: pointer[Given]) -> None:
    """Move on to the sample's hour."""
    past.unsettled -= 1 / max(given.span, 1.0)
    if past.span >= 2 * given.span:  # the coarser rows had averaged the extremes away
        past.unsettled = SETTLING_ROWS
    past.span = given.span
    hour = cast(longlong, (given.clock - 0.5) / HOUR + EPOCH_HOURS)
    if hour <= past.hour:
        return
    for skipped in range(max(past.hour, hour - HOURS), hour):
        is_known = skipped == past.hour and not isinf(past.this_hour[0])
        for up in range(2):
            past.extremes[skipped % HOURS][up] = past.this_hour[up] if is_known else NAN
    past.weekdays += not (isinf(past.this_hour[0]) or is_weekend(past.hour))
    past.hour = hour
    past.this_hour[0] = past.this_hour[1] = -INFINITY
    lowest: double = -INFINITY
    highest: double = -INFINITY
    known = total = 0.0
    for i in range(HOURS):
        low: double = past.extremes[i][0]
        high: double = past.extremes[i][1]
        if not isnan(low):
            lowest, highest = max(lowest, low), max(highest, high)
            known += 1
            total += fabs(high - low) / 2
    past.records[0], past.records[1] = lowest, highest
    past.known, past.size = known, total / max(known, 1.0)


def learn(past: pointer[Past], value: float) -> None:
    past.this_hour[0] = max(past.this_hour[0], -value)
    past.this_hour[1] = max(past.this_hour[1], value)
