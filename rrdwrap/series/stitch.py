"""Joins an RRD's archives on one grid, taking each sample from the finest archive that holds it."""

from functools import lru_cache

import numpy as np

from rrdwrap.columns import Floats
from rrdwrap.errors import FileError
from rrdwrap.rrd import Archive, Header, Rrd
from rrdwrap.rrd.model import MEASURED_FUNCTIONS
from rrdwrap.times import DAY, HOUR, MINUTE

SHORTEST_DEFAULT_STEP = MINUTE
# A first run reads every full-resolution row, and enough coarse ones to learn the weekly shape.
MOST_HISTORY_ROWS = 1_000_000
COARSE_HISTORY = 28 * DAY
COARSEST_HISTORY_ROW = 3 * HOUR


@lru_cache(maxsize=512)
def usable_archives(header: Header) -> tuple[Archive, ...]:
    """The longest archive of each resolution, finest first. Averages, where the file has any."""
    functions = {archive.function for archive in header.archives}
    best = next((function for function in MEASURED_FUNCTIONS if function in functions), None)
    by_resolution = {
        archive.resolution: archive
        for archive in sorted(header.archives, key=lambda archive: archive.rows)
        # With one step a row, every function stores the same thing.
        if archive.function == best
        or (archive.steps == 1 and archive.function in MEASURED_FUNCTIONS)
    }
    return tuple(by_resolution[resolution] for resolution in sorted(by_resolution))


def finest_archive(rrd: Rrd) -> Archive:
    """Raises FileError if the file stores no measurements."""
    archives = usable_archives(rrd.header)
    if not archives:
        raise FileError(rrd.path, "it has no AVERAGE, LAST, MAX or MIN archive", "Exclude it")
    return archives[0]


def analysis_step(rrd: Rrd, wanted: int | None = None) -> int:
    """The wanted step, or at least a minute, rounded up to whole stored rows."""
    resolution = finest_archive(rrd).resolution
    wanted = wanted or SHORTEST_DEFAULT_STEP
    return wanted + -wanted % resolution


def last_sample(rrd: Rrd, step: int) -> int:
    """The time of the newest sample that the poller has completed."""
    return rrd.last_update - rrd.last_update % step


def first_sample(rrd: Rrd, step: int) -> int:
    """The time from which a first run, or a scan, reads."""
    finest, last = finest_archive(rrd), last_sample(rrd, step)
    first = _first_covered(rrd, finest, step)
    for archive in usable_archives(rrd.header)[1:]:
        if archive.resolution <= step:
            first = min(first, _first_covered(rrd, archive, step))
        elif archive.resolution <= COARSEST_HISTORY_ROW:
            # Whole days, so that two first runs on the same day learn from the same rows.
            horizon = (last - COARSE_HISTORY) // DAY * DAY // step * step + step
            first = min(first, max(_first_covered(rrd, archive, step), horizon))
    return max(first, last - (MOST_HISTORY_ROWS - 1) * step, step)


def _first_covered(rrd: Rrd, archive: Archive, step: int) -> int:
    begins = rrd.first_row(archive) - archive.resolution
    return begins + -begins % step + step


def stitch(rrd: Rrd, column: int, step: int, first: int, values: Floats, spans: Floats) -> None:
    """Fill `values` from the time `first` on, and `spans` with the steps that each row covers."""
    last = min(first + (len(values) - 1) * step, last_sample(rrd, step))
    archives = usable_archives(rrd.header)
    for archive in archives:
        oldest = _first_covered(rrd, archive, step)
        start, end = max(first, oldest), min(last, rrd.last_row(archive) // step * step)
        if start > end:
            continue
        part = _on_grid(rrd, archive, column, step, start, end)
        at = (start - first) // step
        values[at : at + len(part)] = part
        spans[at : at + len(part)] = max(1, archive.resolution / step)
        last = start - step
        if start == oldest and part[0] != part[0] and archive is not archives[-1]:
            # An archive that was enlarged begins with unknowns where a coarser one has values.
            known = np.flatnonzero(part == part)
            last = min(end, last + step * int(known[0] if len(known) else len(part)))
        if last < first:
            break


def _on_grid(rrd: Rrd, archive: Archive, column: int, step: int, start: int, end: int) -> Floats:
    size = archive.resolution
    if size == step:
        return _read_column(rrd, archive, column, start, end)
    times = np.arange(start, end + 1, step)
    if size > step:
        row_times = times + -times % size
        rows = _read_column(rrd, archive, column, int(row_times[0]), int(row_times[-1]))
        held: Floats = rows[(row_times - row_times[0]) // size]
        return held
    first_rows = (times - step) // size + 1
    rows = _read_column(rrd, archive, column, int(first_rows[0]) * size, end - end % size)
    known, edges = rows == rows, first_rows - first_rows[0]
    counts = np.add.reduceat(known, edges, dtype=np.int64)
    with np.errstate(over="ignore"):
        means = np.add.reduceat(np.where(known, rows, 0), edges) / np.maximum(counts, 1)
    # As in RRDtool's usual consolidation, a bin that is mostly unknown is unknown.
    return np.where((2 * counts >= step // size) & np.isfinite(means), means, np.nan)


def _read_column(rrd: Rrd, archive: Archive, column: int, first: int, last: int) -> Floats:
    values = rrd.read_rows(archive, first, last)[:, column]
    return np.where(np.isinf(values), np.nan, values)
