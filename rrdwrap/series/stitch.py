"""Which archives a series is joined from, at what step, and from when to when."""

from functools import lru_cache

from rrdwrap.errors import FileError
from rrdwrap.rrd import Archive, Header, Rrd
from rrdwrap.rrd.model import MEASURED_FUNCTIONS
from rrdwrap.series.loops.grid import first_covered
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
    first = first_covered(finest, rrd.last_update, step)
    for archive in usable_archives(rrd.header)[1:]:
        if archive.resolution <= step:
            first = min(first, first_covered(archive, rrd.last_update, step))
        elif archive.resolution <= COARSEST_HISTORY_ROW:
            # Whole days, so that two first runs on the same day learn from the same rows.
            horizon = (last - COARSE_HISTORY) // DAY * DAY // step * step + step
            first = min(first, max(first_covered(archive, rrd.last_update, step), horizon))
    return max(first, last - (MOST_HISTORY_ROWS - 1) * step, step)
