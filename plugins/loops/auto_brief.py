"""Adds spikes and brief outages to the shift test. A spike that lasts stays one event."""

import cython
from cython.cimports.libc.math import NAN, fabs, fmax, isnan
from cython.cimports.rrdwrap.columns import (
    ADOPTED,
    EXPECTED,
    FLAG,
    LEVEL,
    LOWER,
    ONSET,
    SCORE,
    SPAN,
    UPPER,
    VALUE,
)
from cython.cimports.rrdwrap_plugins.loops.auto_brief import Brief
from cython.cimports.rrdwrap_plugins.loops.auto_record import broken_record
from cython.cimports.rrdwrap_plugins.loops.auto_scale import from_log, to_log, trivial_move
from cython.cimports.rrdwrap_plugins.loops.auto_shift import Settings, judge_shift
from cython.cimports.rrdwrap_plugins.loops.auto_spike import (
    GAUGES,
    JUMP,
    PAIR,
    SAMPLE,
    enter_slot,
    knows_spikes,
    learn_residuals,
    spike_limit,
)
from cython.cimports.rrdwrap_plugins.loops.auto_window import (
    WINDOW_ROOM,
    clip,
    slide,
    window_median,
)

LEAST_SPIKE = cython.declare(cython.double, 0.05)
# A spike goes on while it is beyond this share of the limit. It is over after so many samples
# within it, or an hour of them.
SPIKE_HYSTERESIS = cython.declare(cython.double, 0.8)
QUIET_SAMPLES = cython.declare(cython.double, 10)
QUIET_SECONDS = cython.declare(cython.double, 3600)
# A level that the shift test has not taken over in this many of its durations is adopted.
PATIENCE = cython.declare(cython.double, 3)


@cython.cfunc
@cython.exceptval(check=False)
def measure(
    b: cython.pointer[Brief], settings: cython.pointer[Settings], value: float
) -> cython.void:
    """Compare a sample with the latest ones and with the records, then learn from it."""
    residuals = cython.declare(cython.double[3])
    baseline, spikes = cython.address(b.shift.baseline), cython.address(b.spikes)
    scale, found = cython.address(baseline.scale), cython.address(b.found)
    enter_slot(spikes, baseline.history.slot, baseline.history.per_day)
    found.expected = window_median(cython.address(b.recent)) if b.recent.count else value
    latest = window_median(cython.address(b.latest)) if b.latest.count else value
    level, centre = to_log(scale, value), to_log(scale, found.expected)
    residuals[SAMPLE] = level - centre
    residuals[PAIR] = (residuals[SAMPLE] + b.residual) / 2
    residuals[JUMP] = level - to_log(scale, latest)
    b.residual = residuals[SAMPLE]
    least = max(LEAST_SPIKE * fabs(found.expected), trivial_move(cython.address(baseline.grain)))
    found.level, found.side = value, 1 if value > found.expected else -1
    found.score = 0
    for gauge in range(GAUGES):
        limit = spike_limit(spikes, gauge, found.side > 0, settings.spike_factor)
        found.score = max(found.score, found.side * residuals[gauge] / limit)
    found.score = min(found.score, fabs(value - found.expected) / (least + 1e-300))
    for up in range(2):
        side = 2.0 * up - 1
        bound = from_log(
            scale, centre + side * spike_limit(spikes, SAMPLE, up, settings.spike_factor)
        )
        found.bounds[up] = side * max(side * bound, side * found.expected + least)
    per_day = cython.cast(cython.longlong, max(288.0, 86400 / settings.step))
    breach = broken_record(cython.address(b.records), value, per_day, least)
    found.record = breach.side != 0 and found.score < 1
    if found.record:
        found.score, found.side, found.level = 1, breach.side, breach.level
        if breach.level != value:
            found.expected = breach.middle
    if not knows_spikes(spikes):
        found.score = NAN
    elif not baseline.grain.moves and not found.expected:
        found.score = 0  # the first count after nothing but zeros has nothing to be measured by
    learn_residuals(spikes, residuals)
    slide(cython.address(b.recent), value, WINDOW_ROOM)
    slide(cython.address(b.latest), value, 3)


@cython.cfunc
@cython.exceptval(check=False)
def end_event(b: cython.pointer[Brief]) -> cython.void:
    """The medians hold the event's samples, against which a normal one would be a spike."""
    b.flag = b.lasting = b.residual = 0
    b.recent.count = b.recent.next = b.latest.count = b.latest.next = 0


@cython.cfunc
@cython.exceptval(check=False)
def follow_spike(
    b: cython.pointer[Brief],
    settings: cython.pointer[Settings],
    value: float,
    scores: cython.p_double,
) -> cython.void:
    """Open, hold or close a brief event."""
    found = cython.address(b.found)
    if not b.flag:
        if found.score >= 1:
            b.flag, b.normal, b.quiet = found.side, found.expected, 0
            b.edge = b.normal + SPIKE_HYSTERESIS * (found.bounds[1 if b.flag > 0 else 0] - b.normal)
        return
    b.quiet = 0 if b.flag * (value - b.edge) > 0 or found.score >= 1 else b.quiet + 1
    waited = b.age * settings.step > PATIENCE * settings.duration and b.age > WINDOW_ROOM / 2
    if b.quiet >= clip(QUIET_SECONDS / settings.step, 3, QUIET_SAMPLES):
        b.flag = 0
        scores[ONSET] = b.quiet - 1
    elif (
        waited and not b.quiet and found.score < 1 and not b.shift.evidence[1 if b.flag > 0 else 0]
    ):
        b.flag = 0
        scores[ADOPTED] = 1


def judge_brief(
    b: cython.pointer[Brief],
    settings: cython.pointer[Settings],
    sample: cython.p_double,
    scores: cython.p_double,
) -> None:
    """Score one row of the samples table, then learn from it."""
    judge_shift(cython.address(b.shift), settings, sample, scores)
    before, value = b.flag, sample[VALUE]
    fine = sample[SPAN] == 1 and not isnan(value)
    b.age += 1
    if b.lasting and not b.shift.flag:
        end_event(b)
    elif b.shift.flag:
        b.flag, b.lasting = b.shift.flag, True
    if fine:
        measure(b, settings, value)
    if fine and not b.lasting and not isnan(b.found.score):
        follow_spike(b, settings, value, scores)
        scores[SCORE] = fmax(scores[SCORE], b.found.score)
        scores[EXPECTED], scores[LEVEL] = b.found.expected, b.found.level
        scores[LOWER], scores[UPPER] = b.found.bounds[0], b.found.bounds[1]
    scores[ONSET] = min(scores[ONSET], b.age - 1)
    if b.flag != before:
        b.age = scores[ONSET]
    scores[FLAG] = b.flag
