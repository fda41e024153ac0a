"""Adds spikes and brief outages to the shift test. A spike that lasts stays one event."""

from cython import cfunc, declare, double, pointer, void
from cython.cimports.libc.math import fmax, isnan
from cython.cimports.rrdwrap.columns import Sample, Scores
from cython.cimports.rrdwrap_plugins.auto.brief import Brief
from cython.cimports.rrdwrap_plugins.auto.finding import examine, forget_recent
from cython.cimports.rrdwrap_plugins.auto.shift import Settings, judge_shift
from cython.cimports.rrdwrap_plugins.auto.window import WINDOW_ROOM, clip

# A spike goes on while it is beyond this share of the limit. It is over after so many samples
# within it, or an hour of them.
SPIKE_HYSTERESIS = declare(double, 0.8)
QUIET_SAMPLES = declare(double, 10)
QUIET_SECONDS = declare(double, 3600)
# A level that the shift test has not taken over in this many of its durations is adopted.
PATIENCE = declare(double, 3)


@cfunc
def follow_spike(
    b: pointer[Brief], settings: pointer[Settings], value: float, out: pointer[Scores]
) -> void:
    """Hold or close a brief event. It stays open while the shift test is making up its mind."""
    up = 1 if b.flag > 0 else 0
    edge = b.opening.expected + SPIKE_HYSTERESIS * (b.opening.bounds[up] - b.opening.expected)
    b.quiet = 0 if b.flag * (value - edge) > 0 or b.found.score >= 1 else b.quiet + 1
    if b.shift.strayed and b.shift.evidence[up]:
        return
    patience = max(PATIENCE * settings.duration / settings.step, WINDOW_ROOM / 2)
    if b.quiet >= clip(QUIET_SECONDS / settings.step, 3, QUIET_SAMPLES):
        b.flag = 0
        out.onset = b.quiet - 1
        if b.age - b.quiet > WINDOW_ROOM / 4:
            forget_recent(b.finder)
    elif b.age > patience and not b.quiet and b.found.score < 1:
        b.flag = 0
        out.adopted = 1


def judge_brief(
    b: pointer[Brief], settings: pointer[Settings], sample: pointer[Sample], out: pointer[Scores]
) -> None:
    """Score one row of the samples table, then learn from it."""
    shift, before, value = b.shift, b.flag, sample.value
    judge_shift(shift, settings, sample, out)
    b.age += 1
    if shift.flag:
        b.flag, b.lasting = shift.flag, True
    elif b.lasting:
        b.flag, b.lasting = 0, False
        forget_recent(b.finder)
    if sample.span == 1 and not isnan(value):
        b.found[0] = examine(b.finder, shift, settings, value)
        if not b.lasting and not isnan(b.found.score):
            if b.flag:
                follow_spike(b, settings, value, out)
            elif b.found.score >= 1 and not before:
                b.flag, b.opening[0], b.quiet = b.found.side, b.found[0], 0
            band = b.opening[0] if b.flag else b.found[0]
            out.score = fmax(out.score, b.found.score)
            out.expected, out.level = band.expected, b.found.level
            out.lower, out.upper = band.bounds[0], band.bounds[1]
    out.onset = min(out.onset, b.age - 1)
    if b.flag != before:
        b.age = out.onset
    out.flag = b.flag
