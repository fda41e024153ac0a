"""The Holt-Winters forecast of one series, from the state that its history leaves."""

import dataclasses
from dataclasses import dataclass
from datetime import tzinfo
from typing import Any

import numpy as np

from rrdwrap.analysis.follower import Feed
from rrdwrap.columns import EXPECTED, LOWER, UPPER, VALUE, Floats
from rrdwrap.config import Watch
from rrdwrap.errors import FileError, UsageError
from rrdwrap.rrd import Rrd
from rrdwrap.series.samples import blank_samples
from rrdwrap.series.stitch import first_sample, last_sample
from rrdwrap.times import DAY, HOUR

FORECASTER = "hw"
MOST_ROWS = 200_000
BAND = [EXPECTED, LOWER, UPPER]
# The forecast is rehearsed from this many earlier times, and the band leaves out under this
# share of their errors on each side.
REHEARSALS, REHEARSAL_SPACING, TAIL = 56, 6 * HOUR, 0.01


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
    detector: Any = feed.model.detectors[0]

    def ahead(after: int, rows: int) -> Floats:
        future = blank_samples(after + step, rows, step, zone)
        band: Floats = detector.forecast(follower.state[feed.model.parts[0]], future)[:, BAND]
        return band

    shown = max(2 * count, 3 * DAY // step)
    past, never_negative, misses = np.empty(0), True, [np.empty(0)]
    first, apart = first_sample(rrd, step), max(1, REHEARSAL_SPACING // step) * step
    for origin in range(last - REHEARSALS * apart, last + 1, apart):
        for findings in feed.play(follower, first, origin):
            past = np.concatenate((past, findings.samples[:, VALUE]))[-shown:]
            never_negative &= not (findings.samples[:, VALUE] < 0).any()
        if first <= origin < last:
            first, later = origin + step, feed.read(origin + step, min(last, origin + count * step))
            misses.append(_misses(ahead(origin, len(later)), later))
    band = ahead(last, count)
    if np.isnan(band[:, 0]).all():
        cause = f"{watch.ds} has too little history to forecast from"
        raise FileError(rrd.path, cause, "It needs two days of known values")
    band = _widened(band, np.concatenate(misses))
    times = last + step * np.arange(1.0, count + 1)
    return Forecast(watch, step, times, band.clip(0) if never_negative else band, past)


def _misses(band: Floats, samples: Floats) -> Floats:
    """How far each known value fell from its forecast."""
    errors = samples[:, VALUE] - band[:, 0]
    return errors[np.isfinite(errors)]


def _widened(band: Floats, misses: Floats) -> Floats:
    """The model's band knows only of noise. Each side must also hold the rehearsals' errors."""
    if not len(misses):
        return band
    below, above = np.quantile(misses, (TAIL, 1 - TAIL))
    expected, lower, upper = band.T
    lower = expected - np.hypot(expected - lower, min(below, 0))
    upper = expected + np.hypot(upper - expected, max(above, 0))
    return np.column_stack((expected, lower, upper))
