"""The Holt-Winters forecast of one series, from the state that its history leaves."""

import dataclasses
from dataclasses import dataclass
from datetime import tzinfo
from typing import Any

import numpy as np

from rrdwrap.analysis.follower import Feed
from rrdwrap.columns import EXPECTED, LOWER, TIME, UPPER, VALUE, Floats
from rrdwrap.config import Watch
from rrdwrap.errors import FileError, UsageError
from rrdwrap.rrd import Rrd
from rrdwrap.series.samples import blank_samples
from rrdwrap.series.stitch import first_sample, last_sample
from rrdwrap.times import DAY

FORECASTER = "hw"
MOST_ROWS = 200_000
BAND = [EXPECTED, LOWER, UPPER]


@dataclass(frozen=True)
class Forecast:
    """`band` has the expected, lower and upper value for each of `times`.

    `past` has the values of the samples just before them.
    """

    watch: Watch
    step: int
    times: Floats
    band: Floats
    past: Floats


def forecast(
    rrd: Rrd, watch: Watch, horizon: int, until: int | None = None, zone: tzinfo | None = None
) -> Forecast:
    """Learn from the samples up to `until`, and forecast the `horizon` seconds after them."""
    treatment = dataclasses.replace(watch.treatment, detectors=(FORECASTER,))
    feed = Feed(rrd, dataclasses.replace(watch, treatment=treatment), zone)
    step, follower = feed.step, feed.follower()
    count = max(1, -(-horizon // step))
    if count > MOST_ROWS:
        raise UsageError(f"that is a forecast of over {MOST_ROWS:,} rows. Shorten --horizon")
    last = last_sample(rrd, step)
    last = last if until is None else min(last, until - until % step)
    shown = max(2 * count, 3 * DAY // step)
    past, never_negative = np.empty(0), True
    for findings in feed.play(follower, first_sample(rrd, step), last):
        past = np.concatenate((past, findings.samples[:, VALUE]))[-shown:]
        never_negative &= not (findings.samples[:, VALUE] < 0).any()
    future = blank_samples(last + step, count, step, zone)
    detector: Any = feed.model.detectors[0]
    band = detector.forecast(follower.state[feed.model.parts[0]], future)[:, BAND]
    if np.isnan(band[:, 0]).all():
        cause = f"{watch.ds} has too little history to forecast from"
        raise FileError(rrd.path, cause, "It needs two days of known values")
    return Forecast(watch, step, future[:, TIME], band.clip(0) if never_negative else band, past)
