"""Simulated series with daily and weekly patterns, and the events that `auto` finds in them."""

from typing import NamedTuple

import numpy as np

from rrdwrap.detector import create_detector, make_samples
from rrdwrap.detector.specimens import changes
from rrdwrap.times import DAY, HOUR
from tests.support.rrds import MONDAY, STEP


class Found(NamedTuple):
    """Times are hours after the first Monday's midnight, at which a sample's interval begins."""

    flag: int
    start: float
    opened: float
    end: float | None = None
    closed: float | None = None
    adopted: bool = False


def hours(days, step=STEP):
    """When each sample's interval begins."""
    return np.arange(round(days * DAY / step)) * step / HOUR


def between(at, start, length):
    return (at >= start) & (at < start + length)


def jitter(at, spread=0.04, seed=1):
    return 1 + spread * np.random.default_rng(seed).standard_normal(len(at))


def office(at, ramp=2.0, weekend=0.1, night=10):
    """Busy from 7:00 to 19:00 on weekdays, rising and falling over `ramp` hours."""
    hour = at % 24
    busy = np.clip((hour - 7) / ramp, 0, 1) * np.clip((19 - hour) / ramp, 0, 1)
    return night + 90 * busy * np.where(at // 24 % 7 >= 5, weekend, 1)


def verdict(values, profile="sustained", step=STEP, **settings):
    """The scores and the final evidence."""
    detector = create_detector("auto", step, settings, profile)
    scores, state = detector.run(make_samples(values, step, MONDAY + step))
    return scores, detector.evidence(state)


def found(values, profile="sustained", step=STEP, **settings):
    events, is_open = [], False
    for row, flag, onset, adopted in changes(verdict(values, profile, step, **settings)[0]):
        began, now = (row - onset) * step / HOUR, row * step / HOUR
        if is_open:
            events[-1] = events[-1]._replace(end=began, closed=now, adopted=bool(adopted))
        if is_open := bool(flag):
            events.append(Found(int(flag), began, now))
    return events
