"""One file during one run: whether it has news, what has been done, and its new record."""

import sqlite3

from rrdwrap.errors import FileError
from rrdwrap.rrd import Archive, Rrd
from rrdwrap.rrd.reader import RrdFile
from rrdwrap.run.context import Changes, Context
from rrdwrap.run.pace import pace_of
from rrdwrap.series.stitch import finest_archive
from rrdwrap.sources.finding import is_track, open_source
from rrdwrap.store.cursors import FileRecord, SavedSeries
from rrdwrap.tracks.track import MOST_ROWS_IN_PLACE, tracks_stamp
from rrdwrap.workers.pool import failure


class Visit:
    """A failure costs only its own file or series, and is added to `changes`."""

    rrd: Rrd
    finest: Archive
    saved: SavedSeries
    were_tracked: list[str]
    is_ordinary: bool
    """Whether all that has happened to it is a few new rows."""

    def __init__(self, path: str, old: FileRecord | None, context: Context, changes: Changes):
        self.path, self.old, self.context, self.changes = path, old, context, changes
        self.done: set[str] = set()
        self.stamps: dict[str, int] = {}
        self._problem = ""

    def open(self) -> bool:
        """True if there is work to do. The caller then closes `rrd`."""
        rrd = None
        try:
            self.rrd = rrd = open_source(self.path, self.context.config)
            if not is_track(rrd.header) and self._has_work():
                return True
            self._fill_attached()
        except Exception as error:
            self.fail(error)
        if rrd:
            rrd.close()
        return False

    def is_finished(self) -> bool:
        return self.is_ordinary and len(self.done) == len(self.saved)

    def record(self) -> None:
        rrd = self.rrd
        pace = pace_of(rrd, self.finest, self.old, self.context)
        self.changes.files.append(
            (  # sqlite3 is slow to bind a bool
                *(self.path, rrd.last_update, self.finest.resolution, rrd.header.checksum),
                *(self.plan, self.phase, pace.changed_at, int(pace.advancing)),
                *(" ".join(self.stamps), sum(self.stamps.values()), self._problem),
                *(rrd.device, int(pace.dead), 0, *pace[3:]),
            )
        )
        try:
            self._fill_attached()
        except Exception as error:
            self.fail(error)

    def fail(self, error: BaseException, ds: str = "") -> None:
        """Of one series, or without `ds` of the whole file."""
        if isinstance(error, sqlite3.DatabaseError):
            raise error
        self.changes.errors.append(failure(self.path, error, ds))
        self._problem = self.changes.errors[-1].cause
        if not ds:
            record = self.old or FileRecord(self.path, changed_at=self.context.clock)
            self.changes.files.append(record._replace(problem=self._problem))

    def _has_work(self) -> bool:
        rrd, old = self.rrd, self.old
        self.plan = self.context.config.plan_checksum(rrd)
        self.finest, self.is_ordinary = finest_archive(rrd), False
        self.were_tracked = old.tracked.split() if old else []
        if not old or rrd.header.checksum != old.header:
            self.phase = rrd.phase
            return True
        as_before = old.plan == self.plan and not old.problem
        rows = (rrd.last_update - old.last_update) / self.finest.resolution
        if as_before and not rows and old.tracks_stamp == self._stamp_on_disk():
            return False
        self.phase = rrd.phase
        if self.phase != old.phase:
            return not self._is_half_written(old)
        is_few = 0 < rows < min(MOST_ROWS_IN_PLACE, self.finest.rows - 1)
        self.is_ordinary = as_before and is_few and not old.dead
        return True

    def _stamp_on_disk(self) -> int:
        return tracks_stamp(self.context.state_dir, self.path, self.were_tracked)

    def _is_half_written(self, old: FileRecord) -> bool:
        """A poller that takes no lock leaves only a trace, which is believed for one update."""
        rrd = self.rrd
        if rrd.is_being_written():
            return True
        if old.doubted in (0, rrd.last_update) and rrd.is_part_way_from(old.phase):
            self.changes.files.append(old._replace(doubted=rrd.last_update))
            return True
        return False

    def _fill_attached(self) -> None:
        """Also when nothing is new, in case `attach` was killed before it had filled the cells."""
        rrd, context = self.rrd, self.context
        # No command of rrdcached writes a cell.
        if rrd.header.attachments and not context.dry_run and isinstance(rrd, RrdFile):
            from rrdwrap.attach.fill import fill_cells

            try:
                fill_cells(rrd.path, context.state_dir, (self.old and self.old.last_update) or None)
            except FileError as error:
                cause = f"its attached columns were not filled: {error.cause}"
                self.changes.errors.append(FileError(error.path, cause, error.remedy))
