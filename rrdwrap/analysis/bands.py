"""The offline wavelet decomposition of one data source."""

from dataclasses import dataclass

import numpy as np

from rrdwrap.columns import Floats
from rrdwrap.errors import UsageError
from rrdwrap.framelet import Bands, Scale, band_levels, decompose, deviation_score
from rrdwrap.rrd import Rrd
from rrdwrap.series import Series, read_series
from rrdwrap.times import HOUR, WEEK, format_time

LEAST_ROWS, MOST_ROWS = 16, 100_000
SCORE_WINDOW = 3 * HOUR


@dataclass(frozen=True)
class Decomposition:
    """`levels` are the last of the high and of the mid band."""

    series: Series
    levels: tuple[int, int]
    bands: Bands
    score: Floats


def read_bands(
    rrd: Rrd, ds: str, since: int | None, until: int | None, scale: Scale | None = None
) -> Decomposition:
    """Without a scale, a period of over two weeks is split for events that last days."""
    series = _read_evenly(rrd, ds, since, until)
    values, step = series.values, series.step
    levels = band_levels(step, scale or ("days" if len(values) * step > 2 * WEEK else "hours"))
    # The confidence levels were set for the hours scale, so the score always comes from it.
    short = band_levels(step, "hours")
    window = max(4, round(SCORE_WINDOW / step))
    score = deviation_score(decompose(values, short), window, edge=1 << short[1])
    return Decomposition(series, levels, decompose(values, levels), score)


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
