"""An event's life: the run of samples before it, and its flag until recovery or adoption."""

from cython import bint, pointer
from cython.cimports.libc.math import fabs, hypot, sqrt
from cython.cimports.rrdwrap.columns import Sample, Scores
from cython.cimports.rrdwrap_plugins.shared.episode import (
    BECAME_NORMAL,
    GOES_ON,
    RECOVERED,
    Episode,
    Outcome,
    Patience,
    Run,
)


def tally(run: pointer[Run], residual: float, band: float, time: float, most: float) -> None:
    """Count a sample for or against the run, whose lead stops at `most`."""
    outside: bint = fabs(residual) > band
    if not outside or (residual > 0) != (run.shift > 0):
        run.lead = max(run.lead - 1, 0.0)
        if not outside or run.lead > 0:
            return
    # A little noise just before a large step is not its beginning.
    if run.lead == 0 or fabs(residual) > (2.5 if run.count < 3 else 4.0) * fabs(run.shift):
        run.lead = run.count = run.shift = 0
        run.since = time
    run.lead = min(run.lead + 1, most)
    run.count += 1
    run.shift += (residual - run.shift) / min(run.count, 2 * most)


def spans_rows(samples: float, span: float) -> bint:
    """Whether a run is long enough. On coarse rows two spikes would do, unless it takes three."""
    return span <= 1 or samples > 2 * span + 0.99


def begin(
    e: pointer[Episode],
    p: pointer[Patience],
    flag: float,
    time: float,
    since: float,
    out: pointer[Scores],
) -> None:
    """Open an event at `time`, for a change that began at `since`."""
    # A level that lasts but for short breaks, such as each day's peak, keeps ageing.
    respite = max(since - e.calm_since, 0.0) / p.step
    e.age = max(e.age - 2 * respite, 0.0) if flag == e.side else 0
    if e.age == 0:
        e.weight = e.mean = e.sd = 0
    e.flag = e.side = flag
    e.calm, out.onset = 0, (time - since) / p.step


def follow(
    e: pointer[Episode],
    p: pointer[Patience],
    sample: pointer[Sample],
    value: float,
    back: bint,
    since: float,
    out: pointer[Scores],
) -> Outcome:
    """Take one sample of an open event. If it is `back` to normal, it has been `since` then."""
    e.age += 1
    if back:
        e.calm_since = e.calm_since if e.calm > 0 else since
        e.calm += 1
        if e.calm >= p.hold and e.calm >= 1.5 * sample.span - 0.5:  # more than one coarse row
            e.flag, out.onset = 0, (sample.time - e.calm_since) / p.step
            return RECOVERED
        return GOES_ON
    # Twice as fast, so that a series that is out half of the time stays flagged.
    e.calm = max(e.calm - 2, 0.0)
    e.weight = min(e.weight + 1, p.adopt_after / 3)
    move = value - e.mean
    e.mean += move / e.weight
    e.sd = sqrt(1 - 1 / e.weight) * hypot(e.sd, move / sqrt(e.weight))
    if e.age >= p.adopt_after and e.calm == 0:
        e.flag, e.age, out.adopted = 0, 0, 1
        return BECAME_NORMAL
    return GOES_ON
