"""Adds spikes and brief outages to the shift test. A spike that lasts stays one event."""

import cython
from cython.cimports.libc.math import fmax, isnan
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
from cython.cimports.rrdwrap_plugins.loops.auto_finding import examine, forget_recent
from cython.cimports.rrdwrap_plugins.loops.auto_shift import Settings, judge_shift
from cython.cimports.rrdwrap_plugins.loops.auto_window import WINDOW_ROOM, clip

# A spike goes on while it is beyond this share of the limit. It is over after so many samples
# within it, or an hour of them.
SPIKE_HYSTERESIS = cython.declare(cython.double, 0.8)
QUIET_SAMPLES = cython.declare(cython.double, 10)
QUIET_SECONDS = cython.declare(cython.double, 3600)
# A level that the shift test has not taken over in this many of its durations is adopted.
PATIENCE = cython.declare(cython.double, 3)


@cython.cfunc
@cython.exceptval(check=False)
def follow_spike(
    b: cython.pointer[Brief],
    settings: cython.pointer[Settings],
    value: float,
    scores: cython.p_double,
) -> cython.void:
    """Hold or close a brief event. It stays open while the shift test is making up its mind."""
    up = 1 if b.flag > 0 else 0
    edge = b.opening.expected + SPIKE_HYSTERESIS * (b.opening.bounds[up] - b.opening.expected)
    b.quiet = 0 if b.flag * (value - edge) > 0 or b.found.score >= 1 else b.quiet + 1
    if b.shift.strayed and b.shift.evidence[up]:
        return
    patience = max(PATIENCE * settings.duration / settings.step, WINDOW_ROOM / 2)
    if b.quiet >= clip(QUIET_SECONDS / settings.step, 3, QUIET_SAMPLES):
        b.flag = 0
        scores[ONSET] = b.quiet - 1
        if b.age - b.quiet > WINDOW_ROOM / 4:
            forget_recent(cython.address(b.finder))
    elif b.age > patience and not b.quiet and b.found.score < 1:
        b.flag = 0
        scores[ADOPTED] = 1


def judge_brief(
    b: cython.pointer[Brief],
    settings: cython.pointer[Settings],
    sample: cython.p_double,
    scores: cython.p_double,
) -> None:
    """Score one row of the samples table, then learn from it."""
    shift, before, value = cython.address(b.shift), b.flag, sample[VALUE]
    judge_shift(shift, settings, sample, scores)
    b.age += 1
    if shift.flag:
        b.flag, b.lasting = shift.flag, True
    elif b.lasting:
        b.flag, b.lasting = 0, False
        forget_recent(cython.address(b.finder))
    if sample[SPAN] == 1 and not isnan(value):
        b.found = examine(cython.address(b.finder), shift, settings, value)
        if not b.lasting and not isnan(b.found.score):
            if b.flag:
                follow_spike(b, settings, value, scores)
            elif b.found.score >= 1 and not before:
                b.flag, b.opening, b.quiet = b.found.side, b.found, 0
            band = cython.address(b.opening) if b.flag else cython.address(b.found)
            scores[SCORE] = fmax(scores[SCORE], b.found.score)
            scores[EXPECTED], scores[LEVEL] = band.expected, b.found.level
            scores[LOWER], scores[UPPER] = band.bounds[0], band.bounds[1]
    scores[ONSET] = min(scores[ONSET], b.age - 1)
    if b.flag != before:
        b.age = scores[ONSET]
    scores[FLAG] = b.flag
