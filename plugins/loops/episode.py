"""Holds a flag through an incident, until the series has recovered or its new level is adopted."""

import cython
from cython.cimports.rrdwrap.columns import ADOPTED, ONSET
from cython.cimports.rrdwrap_plugins.loops.episode import (
    BECAME_NORMAL,
    GOES_ON,
    RECOVERED,
    Episode,
    Outcome,
    Patience,
)


@cython.cfunc
def patience_of(detector, adopt_after: float) -> Patience:  # type: ignore[no-untyped-def]
    return Patience(detector.step, detector.rows(detector.hold), detector.rows(adopt_after, 8))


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
        e.weight = e.mean = e.variance = 0
    e.flag = e.side = flag
    e.calm, out[ONSET] = 0, (time - since) / p.step


@cython.cfunc
@cython.exceptval(check=False)
def follow(
    e: cython.pointer[Episode],
    p: cython.pointer[Patience],
    value: float,
    back: cython.bint,
    time: float,
    since: float,
    out: cython.p_double,
) -> Outcome:
    """Take one sample of an open event. If it is `back` to normal, it has been `since` then."""
    e.age += 1
    if back:
        e.calm_since = e.calm_since if e.calm > 0 else since
        e.calm += 1
        if e.calm >= p.hold:
            e.flag, out[ONSET] = 0, (time - e.calm_since) / p.step
            return RECOVERED
        return GOES_ON
    # Twice as fast, so that a series that is out half of the time stays flagged.
    e.calm = max(e.calm - 2, 0.0)
    e.weight = min(e.weight + 1, p.adopt_after / 3)
    move = value - e.mean
    e.mean += move / e.weight
    e.variance += (move * (value - e.mean) - e.variance) / e.weight
    if e.age >= p.adopt_after and e.calm == 0:
        e.flag, e.age, out[ADOPTED] = 0, 0, 1
        return BECAME_NORMAL
    return GOES_ON
