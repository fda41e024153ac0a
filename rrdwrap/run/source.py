"""Brings the series of some files up to date. This runs in a worker, which commits nothing."""

import sqlite3
import time
from collections.abc import Generator, Sequence

from rrdwrap.analysis.follower import Feed
from rrdwrap.detector.registry import GROUP_DETECTOR
from rrdwrap.errors import FileError
from rrdwrap.events import Event
from rrdwrap.rrd import Rrd
from rrdwrap.rrd.reader import RrdFile
from rrdwrap.run.context import Changes, Context
from rrdwrap.run.lockstep import Stages, in_lockstep
from rrdwrap.run.series import SeriesRun
from rrdwrap.series.stitch import finest_archive
from rrdwrap.sources.finding import is_track, open_source
from rrdwrap.store import Database
from rrdwrap.store.cursors import FileRecord, SeriesRecord, decode_episodes, load_files, load_series
from rrdwrap.store.events import select_events
from rrdwrap.tracks.track import tracks_stamp
from rrdwrap.workers.pool import begin_series, failure, hand_back

SERIES_IN_LOCKSTEP = 32
# A batch ends early at either, which bounds a worker's memory and what an interruption wastes.
MOST_STATES_A_BATCH, MOST_SECONDS_A_BATCH = 256, 3

NEW_STEP = "has another step than before"
RETUNED = "was retuned. Unchanged series keep what they have learned."
REMOVED = "the data source was removed from its file"


def advance_files(paths: Sequence[str], context: Context) -> Changes:
    """Analyse what is new in each file, and write its tracks."""
    changes, until = Changes(), time.monotonic() + MOST_SECONDS_A_BATCH
    with Database(context.state_dir) as database:
        known = {}
        if database.exists():
            database.query("PRAGMA cache_size = 32")  # each page is read once
            known = load_files(database, paths)
        group, width = [], 0
        for done, path in enumerate(paths, 1):
            visit = _visit(path, known.get(path), database, context, changes)
            if sources := next(visit, 0):
                group.append(visit)
                width += sources
            if width >= SERIES_IN_LOCKSTEP:
                in_lockstep(group)
                group, width = [], 0
                if len(changes.states) >= MOST_STATES_A_BATCH or time.monotonic() > until:
                    hand_back(len(paths) - done)
                    break
        in_lockstep(group)
    return changes


def _visit(
    path: str, old: FileRecord | None, database: Database, context: Context, changes: Changes
) -> Generator[int | None, None, None]:
    """If there is work to do, its first stage ends with the number of data sources."""
    try:
        with open_source(path, context.config) as rrd:
            if not (is_track(rrd.header) or (old and _can_wait(rrd, old, context))):
                yield len(rrd.header.sources)
                yield from _advance_file(rrd, old, database, context, changes)
            if rrd.header.attachments and not context.dry_run:
                _fill_attached(rrd, old, context, changes)
    except sqlite3.DatabaseError:
        raise
    except (Exception, SystemExit) as error:
        changes.errors.append(failure(path, error))
        record = old or FileRecord(path, changed_at=context.clock)
        changes.files.append(record._replace(problem=changes.errors[-1].cause))


def _fill_attached(rrd: Rrd, old: FileRecord | None, context: Context, changes: Changes) -> None:
    """Also when nothing is new, in case `attach` was killed before it had filled the cells."""
    from rrdwrap.attach.fill import fill_cells

    if isinstance(rrd, RrdFile):  # no command of rrdcached writes a cell
        try:
            fill_cells(rrd.path, context.state_dir, (old and old.last_update) or None)
        except FileError as error:
            cause = f"its attached columns were not filled: {error.cause}"
            changes.errors.append(FileError(error.path, cause, error.remedy))


def _can_wait(rrd: Rrd, old: FileRecord, context: Context) -> bool:
    """Whether nothing is new, or the poller is stuck half-way through an update."""
    if rrd.header.checksum != old.header:
        return False
    if (
        rrd.last_update == old.last_update
        and old.plan == context.config.checksum
        and not old.problem
        and old.tracks_stamp == tracks_stamp(context.state_dir, old.path, old.tracked.split())
    ):
        return True
    return rrd.is_being_written() and rrd.phase != old.phase


def _advance_file(
    rrd: Rrd, old: FileRecord | None, database: Database, context: Context, changes: Changes
) -> Stages[None]:
    config, path = context.config, rrd.path
    step = finest_archive(rrd).resolution
    saved = load_series(database, path) if old else {}
    yield
    watches = config.plan(rrd)
    yield
    tracked, stamp, surprises, problem = [], 0, set(), ""
    for watch, source in zip(watches, rrd.header.sources, strict=True):
        if source.marker:
            continue
        is_new = watch.ds not in saved
        record, state = (SeriesRecord(path, watch.ds, ""), None) if is_new else saved.pop(watch.ds)
        if watch.skip:
            _set_aside(record._replace(label=watch.label), watch.skip, changes)
            continue
        recorded = [] if record.cursor else _recorded_events(database, record)
        try:
            begin_series(path, watch.ds, watch.treatment.detectors)
            feed = Feed(rrd, watch, config.zone, context.maintenance)
            series = SeriesRun(feed, record, state, context)
            yield from series.advance(changes, recorded)
        except sqlite3.DatabaseError:
            raise
        except (Exception, SystemExit) as error:  # a plugin may call sys.exit
            changes.errors.append(failure(path, error, watch.ds))
            problem = changes.errors[-1].cause
            continue
        if series.surprise:
            surprises.add(series.surprise)
        if series.track:
            tracked.append(watch.ds)
            stamp += series.track_stamp
    yield
    for record, _ in saved.values():
        _set_aside(record, REMOVED, changes)
    if old and old.header not in (0, rrd.header.checksum):
        if old.step != step:
            surprises.add(NEW_STEP)
        elif not surprises:
            changes.notes.append(f"{path} {RETUNED}")
    for surprise in sorted(surprises):
        changes.notes.append(f"{path} {surprise}. Its series have relearned from its archives.")
    changes.files.append(
        FileRecord(
            path,
            rrd.last_update,
            step,
            rrd.header.checksum,
            config.checksum,
            rrd.phase,
            *_movement(rrd, old, context),
            " ".join(tracked),
            stamp,
            problem,
        )
    )


def _movement(rrd: Rrd, old: FileRecord | None, context: Context) -> tuple[float, bool]:
    """FileRecord's `changed_at` and `advancing`."""
    if not (old and old.last_update):
        return context.clock, context.now - rrd.last_update < context.config.stale_after
    if rrd.last_update != old.last_update:
        return context.clock, True
    return old.changed_at, old.advancing


def _recorded_events(database: Database, record: SeriesRecord) -> list[Event]:
    if not database.exists():
        return []
    condition = "file = ? AND ds = ? AND detector != ?"
    return select_events(database, condition, record.file, record.ds, GROUP_DETECTOR)


def _set_aside(record: SeriesRecord, reason: str, changes: Changes) -> None:
    """Stop following a series. If it is taken up again, it starts as a new one."""
    if record.skipped == reason:
        return
    for episode in decode_episodes(record.episodes).values():
        if episode.event:
            changes.events.append(episode.event.closed(record.cursor, "adopted"))
    changes.series.append(SeriesRecord(record.file, record.ds, record.label, reason))
    if record.cursor:
        changes.states.append((record.file, record.ds, b""))
