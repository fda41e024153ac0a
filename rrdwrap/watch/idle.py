"""Tells the series that carry nothing, such as unused ports, from those that have just stopped."""

from collections.abc import Mapping

from rrdwrap.rrd import Rrd
from rrdwrap.series.loops.grid import find_activity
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
    quiet, known = dict(limits), set[int]()
    find_activity(rrd, finest, last, quiet, known)
    if not quiet:
        return []
    coarse = [finest, *(a for a in archives if a.resolution <= COARSEST_HISTORY_ROW)][-1]
    since = min(rrd.first_row(finest), last - COARSE_HISTORY)
    # A coarse row that is mostly unknown hides its known part, so the newest come in full.
    recent = last - 2 * coarse.resolution
    if rrd.first_row(coarse) > rrd.first_row(finest):
        recent = since
    find_activity(rrd, coarse, since, quiet, known)
    find_activity(rrd, finest, recent, quiet, known)
    return [column for column in quiet if column in known]
