"""One file during one run: whether it has news, which series it has, and its new record."""

import sqlite3
from collections.abc import Callable

from rrdwrap.analysis.follower import Feed
from rrdwrap.errors import FileError
from rrdwrap.rrd import Rrd
from rrdwrap.rrd.reader import RrdFile
from rrdwrap.run.context import Changes, Context
from rrdwrap.run.series import SeriesRun
from rrdwrap.series.stitch import finest_archive
from rrdwrap.sources.finding import is_track, open_source
from rrdwrap.store import Database
from rrdwrap.store.cursors import FileRecord, SavedSeries, SeriesRecord, decode_episodes
from rrdwrap.tracks.track import tracks_stamp
from rrdwrap.watch.model import Watch
from rrdwrap.workers.pool import begin_series, failure

NEW_STEP = "has another step than before"
RETUNED = "was retuned. Unchanged series keep what they have learned."
REMOVED = "the data source was removed from its file"


class Visit:
    """A failure costs only its own file or series, and is added to `changes`."""

    rrd: Rrd

    def __init__(self, path: str, old: FileRecord | None, context: Context, changes: Changes):
        self.path, self.old, self.context, self.changes = path, old, context, changes
        self.series: list[SeriesRun] = []
        self._problem = ""

    def open(self) -> bool:
        """True if there is work to do. The caller then closes `rrd`."""
        rrd = None
        try:
            self.rrd = rrd = open_source(self.path, self.context.config)
            if not (is_track(rrd.header) or self._can_wait()):
                self._step, self._phase = finest_archive(rrd).resolution, rrd.phase
                return True
            self._fill_attached()
        except Exception as error:
            self._fail(error)
        if rrd:
            rrd.close()
        return False

    def plan(self, saved: SavedSeries) -> bool:
        """List the series to analyse, and set the others aside. False if the file fails."""
        try:
            watches = self.context.config.plan(self.rrd)
            for watch, source in zip(watches, self.rrd.header.sources, strict=True):
                if not source.marker:
                    known = saved.pop(watch.ds, None)
                    self._add(watch, *(known or (SeriesRecord(self.path, watch.ds, ""), None)))
            for record, _ in saved.values():
                self._set_aside(record, REMOVED)
        except (Exception, SystemExit) as error:
            self._fail(error)
            return False
        return True

    def attempt(
        self, work: Callable[[SeriesRun, Database], None], series: SeriesRun, database: Database
    ) -> None:
        try:
            work(series, database)
        except (Exception, SystemExit) as error:  # a plugin may call sys.exit
            self._fail(error, series.old.ds)

    def record(self) -> None:
        """Add what was done to `changes`."""
        tracked, stamp, surprises = [], 0, set()
        for series in self.series:
            if series.is_done:
                series.record(self.changes)
                if series.surprise:
                    surprises.add(series.surprise)
                if series.track_path:
                    tracked.append(series.old.ds)
                    stamp += series.track_stamp
        checksum = self.rrd.header.checksum
        if self.old and self.old.header not in (0, checksum):
            if self.old.step != self._step:
                surprises.add(NEW_STEP)
            elif not surprises:
                self.changes.notes.append(f"{self.path} {RETUNED}")
        for surprise in sorted(surprises):
            note = f"{self.path} {surprise}. Its series have relearned from its archives."
            self.changes.notes.append(note)
        self.changes.files.append(
            FileRecord(
                self.path,
                self.rrd.last_update,
                self._step,
                checksum,
                self.context.config.checksum,
                self._phase,
                *self._movement(),
                " ".join(tracked),
                stamp,
                self._problem,
            )
        )
        try:
            self._fill_attached()
        except Exception as error:
            self._fail(error)

    def _can_wait(self) -> bool:
        """Whether nothing is new, or the poller is stuck half-way through an update."""
        rrd, old, context = self.rrd, self.old, self.context
        if not old or rrd.header.checksum != old.header:
            return False
        if (
            rrd.last_update == old.last_update
            and old.plan == context.config.checksum
            and not old.problem
            and old.tracks_stamp == tracks_stamp(context.state_dir, old.path, old.tracked.split())
        ):
            return True
        return rrd.is_being_written() and rrd.phase != old.phase

    def _add(self, watch: Watch, record: SeriesRecord, state: bytes | None) -> None:
        if watch.skip:
            self._set_aside(record._replace(label=watch.label), watch.skip)
            return
        context = self.context
        try:
            begin_series(self.path, watch.ds, watch.treatment.detectors)
            feed = Feed(self.rrd, watch, context.config.zone, context.maintenance)
            self.series.append(SeriesRun(feed, record, state, context))
        except (Exception, SystemExit) as error:
            self._fail(error, watch.ds)

    def _set_aside(self, record: SeriesRecord, reason: str) -> None:
        """Stop following a series. If it is taken up again, it starts as a new one."""
        if record.skipped == reason:
            return
        for episode in decode_episodes(record.episodes).values():
            if episode.event:
                self.changes.events.append(episode.event.closed(record.cursor, "adopted"))
        self.changes.series.append(SeriesRecord(record.file, record.ds, record.label, reason))
        if record.cursor:
            self.changes.states.append((record.file, record.ds, b""))

    def _movement(self) -> tuple[float, bool]:
        """FileRecord's `changed_at` and `advancing`."""
        old, context, newest = self.old, self.context, self.rrd.last_update
        if not (old and old.last_update):
            return context.clock, context.now - newest < context.config.stale_after
        if newest != old.last_update:
            return context.clock, True
        return old.changed_at, old.advancing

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

    def _fail(self, error: BaseException, ds: str = "") -> None:
        """Of one series, or without `ds` of the whole file."""
        if isinstance(error, sqlite3.DatabaseError):
            raise error
        self.changes.errors.append(failure(self.path, error, ds))
        self._problem = self.changes.errors[-1].cause
        if not ds:
            record = self.old or FileRecord(self.path, changed_at=self.context.clock)
            self.changes.files.append(record._replace(problem=self._problem))
