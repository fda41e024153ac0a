"""The offline wavelet decomposition of one data source."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from rrdwrap.columns import Floats
from rrdwrap.detector import create_detector
from rrdwrap.errors import UsageError
from rrdwrap.rrd import Rrd
from rrdwrap.series import Series, read_series
from rrdwrap.times import WEEK, format_time

LEAST_ROWS, MOST_ROWS = 16, 100_000
Scale = Literal["hours", "days"]


@dataclass(frozen=True)
class Decomposition:
    """The low, mid and high bands. `levels` are the last of the high and of the mid band.

    `confidence` has the scores below which it is low, and above which it is high.
    """

    series: Series
    levels: tuple[int, int]
    bands: tuple[Floats, Floats, Floats]
    score: Floats
    confidence: tuple[float, float]


def read_bands(
    rrd: Rrd, ds: str, since: int | None, until: int | None, scale: Scale | None = None
) -> Decomposition:
    """Without a scale, a period of over two weeks is split for events that last days."""
    series = _read_evenly(rrd, ds, since, until)
    wavelet: Any = create_detector("wavelet", series.step)
    scale = scale or ("days" if len(series.values) * series.step > 2 * WEEK else "hours")
    bands, score = wavelet.bands(series.values, scale), wavelet.deviation_score(series.values)
    return Decomposition(series, wavelet.band_levels(scale), bands, score, wavelet.confidence)


def _read_evenly(rrd: Rrd, ds: str, since: int | None, until: int | None) -> Series:
    """Use the period's coarsest resolution throughout, or finer rows would look like an anomaly."""
    series = read_series(rrd, ds, since, until)
    known = np.isfinite(series.values)
    if known.any():
        first, last = series.times[known][[0, -1]].tolist()
        step = int(series.resolution[known].max())
        step *= (last - first) // (MOST_ROWS * step) + 1
        series = read_series(rrd, ds, first, last, step=step)
    if np.isfinite(series.values).sum() < LEAST_ROWS:
        raise UsageError(
            f"{rrd.path}: {ds} has under {LEAST_ROWS} known rows in that period. The file was last "
            f"updated at {format_time(rrd.last_update)}: choose a longer period before that"
        )
    return series
