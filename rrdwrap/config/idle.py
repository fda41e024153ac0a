"""Tells the series that carry nothing, such as unused ports, from those that have just stopped."""

from collections.abc import Mapping

import numpy as np

from rrdwrap.rrd import Rrd
from rrdwrap.series.stitch import COARSE_HISTORY, COARSEST_HISTORY_ROW, usable_archives


def idle_columns(rrd: Rrd, limits: Mapping[int, float]) -> list[int]:
    """The columns that have stayed at or below their limits in all that a first run would read.

    A busy column costs one row. The others are read from a coarse archive, which takes few.
    """
    archives = usable_archives(rrd.header)
    if not archives:
        return []
    finest = archives[0]
    last = rrd.last_row(finest)
    newest = rrd.read_rows(finest, last, last)[0].tolist()
    quiet = [column for column, limit in limits.items() if not abs(newest[column]) > limit]
    if not quiet:
        return []
    coarse = [finest, *(a for a in archives if a.resolution <= COARSEST_HISTORY_ROW)][-1]
    since = min(rrd.first_row(finest), last - COARSE_HISTORY)
    # A coarse row that is mostly unknown hides its known part, so the newest come in full.
    recent = last - 2 * coarse.resolution
    if rrd.first_row(coarse) > rrd.first_row(finest):
        recent = since
    rows = np.concatenate([rrd.fetch(coarse, since).values, rrd.fetch(finest, recent).values])
    peaks = np.fmax.reduce(np.abs(rows.T[quiet]), axis=1).tolist()
    return [column for column, peak in zip(quiet, peaks, strict=True) if peak <= limits[column]]
