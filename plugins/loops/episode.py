"""An event's life: the run of samples before it, and its flag until recovery or adoption."""

import cython
from cython.cimports.libc.math import fabs, hypot, sqrt
from cython.cimports.rrdwrap.columns import ADOPTED, ONSET, SPAN, TIME
from cython.cimports.rrdwrap_plugins.loops.episode import (
    BECAME_NORMAL,
    GOES_ON,
    RECOVERED,
    Episode,
    Outcome,
    Patience,
    Run,
)


@cython.cfunc
@cython.exceptval(check=False)
def tally(
    run: cython.pointer[Run], residual: float, band: float, time: float, most: float
) -> cython.void:
    """Count a sample for or against the run, whose lead stops at `most`."""
    outside: cython.bint = fabs(residual) > band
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


@cython.cfunc
@cython.exceptval(check=False)
def spans_rows(samples: float, span: float) -> cython.bint:
    """Whether a run is long enough. On coarse rows two spikes would do, unless it takes three."""
    return span <= 1 or samples > 2 * span + 0.99


@cython.cfunc
@cython.exceptval(check=False)
def begin(
    e: cython.pointer[Episode],
    p: cython.pointer[Patience],
    flag: float,
    time: float,
    since: float,
    out: cython.p_double,
) -> cython.void:
    """Open an event at `time`, for a change that began at `since`."""
    # A level that lasts but for short breaks, such as each day's peak, keeps ageing.
    respite = max(since - e.calm_since, 0.0) / p.step
    e.age = max(e.age - 2 * respite, 0.0) if flag == e.side else 0
    if e.age == 0:
        e.weight = e.mean = e.sd = 0
    e.flag = e.side = flag
    e.calm, out[ONSET] = 0, (time - since) / p.step


@cython.cfunc
@cython.exceptval(check=False)
def follow(
    e: cython.pointer[Episode],
    p: cython.pointer[Patience],
    sample: cython.p_double,
    value: float,
    back: cython.bint,
    since: float,
    out: cython.p_double,
) -> Outcome:
    """Take one sample of an open event. If it is `back` to normal, it has been `since` then."""
    e.age += 1
    if back:
        e.calm_since = e.calm_since if e.calm > 0 else since
        e.calm += 1
        if e.calm >= p.hold and e.calm >= 1.5 * sample[SPAN] - 0.5:  # more than one coarse row
            e.flag, out[ONSET] = 0, (sample[TIME] - e.calm_since) / p.step
            return RECOVERED
        return GOES_ON
    # Twice as fast, so that a series that is out half of the time stays flagged.
    e.calm = max(e.calm - 2, 0.0)
    e.weight = min(e.weight + 1, p.adopt_after / 3)
    move = value - e.mean
    e.mean += move / e.weight
    e.sd = sqrt(1 - 1 / e.weight) * hypot(e.sd, move / sqrt(e.weight))
    if e.age >= p.adopt_after and e.calm == 0:
        e.flag, e.age, out[ADOPTED] = 0, 0, 1
        return BECAME_NORMAL
    return GOES_ON
