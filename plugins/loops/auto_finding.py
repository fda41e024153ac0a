"""Whether one sample is a spike, or breaks a record."""

import cython
from cython.cimports.libc.math import INFINITY, NAN, exp, fabs, isinf
from cython.cimports.rrdwrap_plugins.loops.auto_finding import Finder, Finding
from cython.cimports.rrdwrap_plugins.loops.auto_record import broken_record
from cython.cimports.rrdwrap_plugins.loops.auto_scale import Grain, from_log, to_log, trivial_move
from cython.cimports.rrdwrap_plugins.loops.auto_shift import Settings, Shift
from cython.cimports.rrdwrap_plugins.loops.auto_spike import (
    GAUGES,
    JUMP,
    PAIR,
    SAMPLE,
    enter_slot,
    is_habit,
    knows_spikes,
    learn_residuals,
    spike_limit,
)
from cython.cimports.rrdwrap_plugins.loops.auto_window import WINDOW_ROOM, slide, window_median

# The least spike: as a share of the level, or from zero, in the series' usual moves.
LEAST_SPIKE = cython.declare(cython.double, 0.1)
LEAST_MOVES = cython.declare(cython.double, 3.5)
# At this step the running median spans much of the daily cycle, so the forecast stands in for it.
LONG_STEP = cython.declare(cython.double, 900)
# A spike is the pattern's own if a level that recurs at this time is this far from the median, on
# the log scale, and covers all but this share of it.
PATTERN_JUMP = cython.declare(cython.double, 0.5)
NEW_SHARE = cython.declare(cython.double, 0.15)


@cython.cfunc
@cython.exceptval(check=False)
def beyond_habit(shift: cython.pointer[Shift], level: float, side: float) -> float:
    """How far a level on the log scale is past those that recur at this time."""
    up = 1 if side > 0 else 0
    return side * level - max(shift.before.habits[up], shift.now.habits[up])


@cython.cfunc
@cython.exceptval(check=False)
def least_spike(grain: cython.pointer[Grain], expected: float) -> float:
    if expected:
        return max(LEAST_SPIKE * fabs(expected), trivial_move(grain))
    return LEAST_MOVES * grain.still**2 * exp(grain.log_move) if grain.moves else INFINITY


@cython.cfunc
@cython.exceptval(check=False)
def find_spike(
    finder: cython.pointer[Finder],
    shift: cython.pointer[Shift],
    found: cython.pointer[Finding],
    settings: cython.pointer[Settings],
    least: float,
) -> cython.void:
    """Compare the sample with the latest ones, then learn from it."""
    residuals = cython.declare(cython.double[3])
    spikes, scale = cython.address(finder.spikes), cython.address(shift.baseline.scale)
    level, centre = to_log(scale, found.level), to_log(scale, found.expected)
    residuals[SAMPLE] = level - centre
    residuals[PAIR] = (residuals[SAMPLE] + finder.residual) / 2
    residuals[JUMP] = level - to_log(scale, window_median(cython.address(finder.latest)))
    finder.residual = residuals[SAMPLE]
    found.side = 1 if found.level > found.expected else -1
    found.score = 0
    for gauge in range(GAUGES):
        limit = spike_limit(spikes, gauge, found.side > 0, settings.spike_factor)
        found.score = max(found.score, found.side * residuals[gauge] / limit)
    found.score = min(found.score, fabs(found.level - found.expected) / (least + 1e-300))
    size = fabs(residuals[SAMPLE])
    patterned = beyond_habit(shift, level, found.side) < min(NEW_SHARE * size, size - PATTERN_JUMP)
    # Every burst on an idle series is a spike. Only the records can tell one from another.
    if patterned or not found.expected:
        found.score = 0
    for up in range(2):
        side = 2.0 * up - 1
        limit = spike_limit(spikes, SAMPLE, up, settings.spike_factor)
        bound = from_log(scale, centre + side * limit)
        nearest = side * found.expected + (0 if isinf(least) else least)
        found.bounds[up] = side * max(side * bound, nearest)
    if not shift.baseline.negative:
        found.bounds[0] = max(found.bounds[0], 0.0)
    learn_residuals(spikes, residuals, settings.step)


@cython.cfunc
@cython.exceptval(check=False)
def remember(finder: cython.pointer[Finder], value: float) -> cython.void:
    slide(cython.address(finder.recent), value, WINDOW_ROOM)
    slide(cython.address(finder.latest), value, 3)


def examine(
    finder: cython.pointer[Finder],
    shift: cython.pointer[Shift],
    settings: cython.pointer[Settings],
    value: float,
) -> Finding:
    """Score a sample at full resolution, then learn from it."""
    found = cython.declare(Finding)
    baseline, records = cython.address(shift.baseline), cython.address(finder.records)
    enter_slot(cython.address(finder.spikes), baseline.history.slot, baseline.history.per_day)
    if not finder.recent.count:
        remember(finder, value)
    found.level, found.expected = value, window_median(cython.address(finder.recent))
    if shift.judged and settings.step >= LONG_STEP:
        found.expected = shift.expected
    least = least_spike(cython.address(baseline.grain), found.expected)
    find_spike(finder, shift, cython.address(found), settings, least)
    recurs = is_habit(cython.address(finder.spikes), finder.residual)
    breach = broken_record(records, value, recurs, found.expected, settings.step, least)
    found.record = False
    if breach.side and found.score < 1:
        level = to_log(cython.address(baseline.scale), breach.level)
        found.record = beyond_habit(shift, level, breach.side) > 0
    if found.record:
        found.score, found.side, found.level = 1, breach.side, breach.level
        if breach.side * (breach.level - found.expected) < least:
            found.expected = breach.middle  # the median has climbed with it
    if not (shift.judged and knows_spikes(cython.address(finder.spikes))):
        found.score = NAN
    remember(finder, value)
    return found


def forget_recent(finder: cython.pointer[Finder]) -> None:
    """After a long event the medians hold its level, against which the normal one is a spike."""
    finder.recent.count = finder.recent.next = finder.latest.count = finder.latest.next = 0
    finder.residual = 0
