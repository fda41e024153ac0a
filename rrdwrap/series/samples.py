"""Builds the samples table that detectors take, with either treatment of gaps."""

import time
from datetime import datetime, tzinfo
from functools import lru_cache
from typing import Literal

import numpy as np

from rrdwrap.columns import SAMPLE_COLUMNS, SPAN, TIME, VALUE, Floats
from rrdwrap.rrd import Rrd
from rrdwrap.series.loops.grid import fill_times, stitch
from rrdwrap.series.stitch import usable_archives
from rrdwrap.times import WEEK

Gaps = Literal["close", "fill"]
"""The two treatments in Cottrell et al.: pass over unknowns, or fill them from another week."""

FILL_WEEKS = 4
_MOST_CACHED_ROWS = 512


def blank_samples(first: int, count: int, step: int, zone: tzinfo | None) -> Floats:
    """A table of unknown samples. Without a zone, CLOCK follows the host's."""
    if count <= _MOST_CACHED_ROWS:  # on a cron run, every series asks for the same few times
        return _cached_blank(first, count, step, zone, time.tzname).copy()
    return _blank(first, count, step, zone)


@lru_cache(maxsize=256)
def _cached_blank(first: int, count: int, step: int, zone: tzinfo | None, host: object) -> Floats:
    return _blank(first, count, step, zone)


def _blank(first: int, count: int, step: int, zone: tzinfo | None) -> Floats:
    samples = np.empty((count, SAMPLE_COLUMNS))
    if count:
        _fill_blank(samples, first, step, zone)
    return samples


def _fill_blank(samples: Floats, first: int, step: int, zone: tzinfo | None) -> None:
    """Halve the table until each part has one UTC offset, which spares a look-up per row."""
    last, offset = first + (len(samples) - 1) * step, _utc_offset(first, zone)
    if last - first <= WEEK and offset == _utc_offset(last, zone):
        fill_times(samples, first, step, offset)
    else:
        half = len(samples) // 2
        _fill_blank(samples[:half], first, step, zone)
        _fill_blank(samples[half:], first + half * step, step, zone)


def _utc_offset(moment: float, zone: tzinfo | None) -> float:
    if zone is None:
        return time.localtime(moment).tm_gmtoff
    offset = datetime.fromtimestamp(moment, zone).utcoffset()
    return offset.total_seconds() if offset else 0


def read_samples(
    rrd: Rrd, column: int, step: int, first: int, last: int, zone: tzinfo | None = None
) -> Floats:
    """The samples stamped `first` to `last`, both multiples of `step`."""
    samples = blank_samples(first, max(0, (last - first) // step + 1), step, zone)
    stitch(rrd, usable_archives(rrd.header), column, step, first, samples)
    return samples


def fill_gaps(rrd: Rrd, column: int, step: int, samples: Floats, look_ahead: bool = False) -> None:
    """Fill unknowns from the same time of the nearest earlier week, and give them a SPAN of 0.

    With `look_ahead`, later weeks serve where no earlier one can. Detectors must not see those.
    """
    weeks = [-week for week in range(1, FILL_WEEKS + 1)]
    for week in weeks + [-week for week in weeks] if look_ahead else weeks:
        missing = np.flatnonzero(np.isnan(samples[:, VALUE]))
        if not len(missing):
            return
        first = int(samples[missing[0], TIME]) + round(week * WEEK / step) * step
        other = np.full((missing[-1] - missing[0] + 1, SAMPLE_COLUMNS), np.nan)
        stitch(rrd, usable_archives(rrd.header), column, step, first, other)
        found = other[missing - missing[0], VALUE]
        samples[missing, VALUE] = found
        samples[missing[found == found], SPAN] = 0
