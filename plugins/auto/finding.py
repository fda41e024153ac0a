"""Whether one sample is a spike, or breaks a record."""

from cython import cfunc, declare, double, pointer, void
from cython.cimports.libc.math import INFINITY, NAN, exp, fabs, isinf
from cython.cimports.rrdwrap_plugins.auto import spike
from cython.cimports.rrdwrap_plugins.auto.finding import Finder, Finding
from cython.cimports.rrdwrap_plugins.auto.record import broken_record
from cython.cimports.rrdwrap_plugins.auto.scale import Grain, from_log, to_log, trivial_move
from cython.cimports.rrdwrap_plugins.auto.shift import Settings, Shift
from cython.cimports.rrdwrap_plugins.auto.spike import GAUGES, JUMP, PAIR, SAMPLE
from cython.cimports.rrdwrap_plugins.auto.window import WINDOW_ROOM, slide, window_median

# The least spike: as a share of the level, or from zero, in the series' usual moves.
LEAST_SPIKE = declare(double, 0.1)
LEAST_MOVES = declare(double, 3.5)
# At this step the running median spans much of the daily cycle, so the forecast stands in for it.
LONG_STEP = declare(double, 900)
# A spike is the pattern's own if a level that recurs at this time is this far from the median, on
# the log scale, and covers all but this share of it.
PATTERN_JUMP = declare(double, 0.5)
NEW_SHARE = declare(double, 0.15)


@cfunc
def beyond_habit(shift: pointer[Shift], level: float, side: float) -> float:
    """How far a level on the log scale is past those that recur at this time."""
    up = 1 if side > 0 else 0
    return side * level - max(shift.before.habits[up], shift.now.habits[up])


@cfunc
def least_spike(grain: pointer[Grain], expected: float) -> float:
    if expected:
        return max(LEAST_SPIKE * fabs(expected), trivial_move(grain))
    return LEAST_MOVES * grain.still**2 * exp(grain.log_move) if grain.moves else INFINITY


@cfunc
def find_spike(
    finder: pointer[Finder],
    shift: pointer[Shift],
    found: pointer[Finding],
    settings: pointer[Settings],
    least: float,
) -> void:
    """Compare the sample with the latest ones, then learn from it."""
    residuals = declare(double[3])
    spikes, scale = finder.spikes, shift.baseline.scale
    level, centre = to_log(scale, found.level), to_log(scale, found.expected)
    residuals[SAMPLE] = level - centre
    residuals[PAIR] = (residuals[SAMPLE] + finder.residual) / 2
    residuals[JUMP] = level - to_log(scale, window_median(finder.latest))
    finder.residual = residuals[SAMPLE]
    found.side = 1 if found.level > found.expected else -1
    found.score = 0
    for gauge in range(GAUGES):
        limit = spike.spike_limit(spikes, gauge, found.side > 0, settings.spike_factor)
        found.score = max(found.score, found.side * residuals[gauge] / limit)
    found.score = min(found.score, fabs(found.level - found.expected) / (least + 1e-300))
    size = fabs(residuals[SAMPLE])
    patterned = beyond_habit(shift, level, found.side) < min(NEW_SHARE * size, size - PATTERN_JUMP)
    # Every burst on an idle series is a spike. Only the records can tell one from another.
    if patterned or not found.expected:
        found.score = 0
    for up in range(2):
        side = 2.0 * up - 1
        limit = spike.spike_limit(spikes, SAMPLE, up, settings.spike_factor)
        bound = from_log(scale, centre + side * limit)
        nearest = side * found.expected + (0 if isinf(least) else least)
        found.bounds[up] = side * max(side * bound, nearest)
    if not shift.baseline.negative:
        found.bounds[0] = max(found.bounds[0], 0.0)
    spike.learn_residuals(spikes, residuals, settings.step)


@cfunc
def remember(finder: pointer[Finder], value: float) -> void:
    slide(finder.recent, value, WINDOW_ROOM)
    slide(finder.latest, value, 3)


def examine(
    finder: pointer[Finder], shift: pointer[Shift], settings: pointer[Settings], value: float
) -> Finding:
    """Score a sample at full resolution, then learn from it."""
    found = declare(Finding[1])
    baseline, records = shift.baseline, finder.records
    spike.enter_slot(finder.spikes, baseline.history.slot, baseline.history.per_day)
    if not finder.recent.count:
        remember(finder, value)
    found.level, found.expected = value, window_median(finder.recent)
    if shift.judged and settings.step >= LONG_STEP:
        found.expected = shift.expected
    least = least_spike(baseline.grain, found.expected)
    find_spike(finder, shift, found, settings, least)
    recurs = spike.is_habit(finder.spikes, finder.residual)
    breach = broken_record(records, value, recurs, found.expected, settings.step, least)
    found.record = False
    if breach.side and found.score < 1:
        level = to_log(baseline.scale, breach.level)
        found.record = beyond_habit(shift, level, breach.side) > 0
    if found.record:
        found.score, found.side, found.level = 1, breach.side, breach.level
        if breach.side * (breach.level - found.expected) < least:
            found.expected = breach.middle  # the median has climbed with it
    if not (shift.judged and spike.knows_spikes(finder.spikes)):
        found.score = NAN
    remember(finder, value)
    return found[0]


def forget_recent(finder: pointer[Finder]) -> None:
    """After a long event the medians hold its level, against which the normal one is a spike."""
    finder.recent.count = finder.recent.next = finder.latest.count = finder.latest.next = 0
    finder.residual = 0
