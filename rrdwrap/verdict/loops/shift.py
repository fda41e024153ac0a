# cython: legacy_implicit_noexcept=True
"""A shift: a level that lasts. The detector finds it, and this says how large it is."""

from cython import bint, cfunc, declare, double, longlong, pointer
from cython.cimports.libc.math import asinh, isnan, log
from cython.cimports.rrdwrap.columns import Scores
from cython.cimports.rrdwrap.verdict.loops.common import (
    DAY,
    HOUR,
    Finding,
    Given,
    begin,
    end,
    rows_in,
)
from cython.cimports.rrdwrap.verdict.loops.past import Past
from cython.cimports.rrdwrap.verdict.loops.shift import Shift

from rrdwrap.verdict.signs import Sign

SHIFT = declare(longlong, Sign.SHIFT)
LARGE = declare(longlong, Sign.LARGE)
# As logarithms of ratios: up 70 %, or down 37 %.
LARGE_RISE = declare(double, 0.53)
LARGE_DROP = declare(double, 0.46)
# From this share of the capacity on, a rise is measured by the room that it leaves.
CROWDED = declare(double, 0.9)


@cfunc
def change(past: pointer[Past], given: pointer[Given], level: float, expected: float) -> float:
    if given.by_difference:
        return LARGE_RISE * (level - expected) / (given.least or 1e-300)
    knee = 0.05 * past.size or 1e-100
    ratio = asinh(level / knee) - asinh(expected / knee)
    if CROWDED * given.capacity < level > expected and expected < given.capacity:
        floor = 0.02 * given.capacity
        room = max(given.capacity - level, 0.0)
        return max(ratio, log((given.capacity - expected + floor) / (room + floor)))
    return ratio


@cfunc
def is_outside(given: pointer[Given], detected: pointer[Scores]) -> bint:
    return given.value > detected.upper if detected.flag > 0 else given.value < detected.lower


def find_shift(
    s: pointer[Shift],
    found: pointer[Finding],
    past: pointer[Past],
    given: pointer[Given],
    detected: pointer[Scores],
) -> None:
    if detected.flag != s.flag or detected.adopted:
        s.flag, s.since = detected.flag, given.time - detected.onset * given.step
        s.trailing, s.outside = given.time < s.misled_until and s.flag != 0, 0
        if found.side:
            # The detector dates the recovery from the deepest part, which may have ended long ago.
            since = max(s.since, s.last_outside + given.step) if s.resumed else s.since
            end(found, since, detected.adopted != 0)
        s.resumed = False
    if s.flag and is_outside(given, detected):
        s.last_outside = given.time
    level = given.value if isnan(detected.level) else detected.level
    latest = change(past, given, level, detected.expected)
    if not isnan(latest):
        s.change += (max(-3.0, min(latest, 3.0)) - s.change) / rows_in(given, HOUR / 2, 2)
    if s.trailing and s.since > s.misled_until:
        s.outside = s.outside + given.step if s.last_outside == given.time else 0
        if s.outside > 1.5 * HOUR:
            s.trailing, s.since = False, given.time - s.outside + given.step
    counts = not given.least_shift or s.flag * s.change >= given.least_shift
    if s.flag and counts and not (found.side or s.trailing):
        begin(found, s.flag, s.since, detected.expected)
    if found.side:
        found.signs |= SHIFT | LARGE * (s.change >= LARGE_RISE or s.change <= -LARGE_DROP)
        found.level, found.baseline = level, detected.expected


def overrule(
    s: pointer[Shift],
    found: pointer[Finding],
    given: pointer[Given],
    detected: pointer[Scores],
    over: bint,
) -> None:
    """For each sample of a trouble that a quicker test follows, until it is `over`."""
    if (detected.adopted and not over) or given.time < s.misled_until:
        s.misled_until = given.time + DAY
    s.resumed = over and s.flag and is_outside(given, detected) and s.since > s.misled_until
    if over and s.flag and not s.resumed:
        s.trailing, s.outside = True, 0
        end(found, given.time, False)
