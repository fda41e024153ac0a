"""The Holt-Winters forecast of one series, from the state that its history leaves."""

import dataclasses
from dataclasses import dataclass
from datetime import tzinfo
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rrdwrap.analysis.follower import Feed
from rrdwrap.columns import EXPECTED, FLAG, LOWER, ONSET, UPPER, VALUE, Floats
from rrdwrap.config import Watch
from rrdwrap.errors import FileError, UsageError
from rrdwrap.rrd import Rrd
from rrdwrap.series.samples import blank_samples
from rrdwrap.series.stitch import first_sample, last_sample
from rrdwrap.times import DAY, HOUR, WEEK

FORECASTER = "hw"
MOST_ROWS = 200_000
BAND = [EXPECTED, LOWER, UPPER]
FLAGS = [FLAG, ONSET]
# The forecast is rehearsed from this many earlier times, and the band leaves out under this
# share of their errors on each side.
REHEARSALS, REHEARSAL_SPACING, TAIL = 56, 6 * HOUR, 0.01
LEAST_REHEARSALS = 12
# Errors are taken as shares of the forecast plus this much of its mean, since a night may be idle.
LEAST_SHARE = 0.2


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
    history, rehearsals = [], []
    first, apart = first_sample(rrd, step), max(1, REHEARSAL_SPACING // step) * step
    for origin in range(last - REHEARSALS * apart, last + 1, apart):
        for findings in feed.play(follower, first, origin):
            history.append(
                np.column_stack((findings.samples[:, VALUE], findings.lanes[0][:, FLAGS]))
            )
        if first <= origin < last:
            first, rows = origin + step, min(count, (last - origin) // step)
            rehearsals.append(((last - origin) // step, ahead(origin, rows)[:, 0]))
    band = ahead(last, count)
    if np.isnan(band[:, 0]).all():
        cause = f"{watch.ds} has too little history to forecast from"
        raise FileError(rrd.path, cause, "It needs two days of known values")
    values, flags, onsets = np.concatenate(history).T
    never_negative = not (values < 0).any()
    in_event = _in_events(flags, onsets)
    usual = np.where(in_event, np.nan, values)
    # A model that had not seen a whole week, or was in an event, knew less than this one does.
    learned = np.isfinite(values).cumsum() * step
    fair = [
        (age, said)
        for age, said in rehearsals
        if learned[-age - 1] > WEEK and not in_event[-age - 1]
    ]
    rehearsals = fair if len(fair) >= LEAST_REHEARSALS else rehearsals
    pairs = [np.column_stack((usual[-age:][: len(said)], said)) for age, said in rehearsals]
    band = _widened(band, np.concatenate([np.empty((0, 2)), *pairs]), never_negative)
    times = last + step * np.arange(1.0, count + 1)
    return Forecast(watch, step, times, band.clip(0) if never_negative else band, values[-shown:])


def _in_events(flags: Floats, onsets: Floats) -> NDArray[np.bool_]:
    """No forecast foresees an outage, so its errors say nothing of an ordinary day's."""
    inside: NDArray[np.bool_] = flags != 0
    for row in np.flatnonzero(inside & (onsets > 0)):
        inside[max(0, row - int(onsets[row])) : row] = True
    return inside


def _widened(band: Floats, pairs: Floats, by_ratio: bool) -> Floats:
    """The model's band knows only of noise. Each side must also hold the rehearsals' errors.

    `pairs` has the values that came, beside their forecasts. Traffic errs by a share of its level,
    so a busy hour's error is not laid on the night.
    """
    came, said = pairs[np.isfinite(pairs).all(axis=1)].T
    if not len(came):
        return band
    expected, lower, upper = band.T
    floor = LEAST_SHARE * np.abs(said).mean()

    def size(level: Floats) -> Floats:
        return level.clip(0) + floor if by_ratio and floor else np.ones_like(level)

    below, above = np.quantile((came - said) / size(said), (TAIL, 1 - TAIL))
    lower = expected - np.hypot(expected - lower, min(below, 0) * size(expected))
    upper = expected + np.hypot(upper - expected, max(above, 0) * size(expected))
    return np.column_stack((expected, lower, upper))
