"""Keeps the alerts in tracks, and in attached columns, true to the events on record."""

from collections import defaultdict
from collections.abc import Sequence
from functools import partial

from rrdwrap.detector.registry import GROUP_DETECTOR
from rrdwrap.errors import FileError
from rrdwrap.rrd import open_rrd
from rrdwrap.rrd.writer import RrdWriter
from rrdwrap.run.context import Context, RunResult
from rrdwrap.store import Database
from rrdwrap.store.events import select_events
from rrdwrap.tracks.design import has_our_rings
from rrdwrap.tracks.spans import Levels, levels_of, longest_row, paint
from rrdwrap.tracks.track import existing_track, track_path, tracks_stamp
from rrdwrap.workers.pool import in_workers

_OF_SERIES = f"alerting AND detector != '{GROUP_DETECTOR}'"


def open_levels(database: Database) -> dict[tuple[str, str], Levels]:
    """What the new rows of each series show, until a change to its events has them painted."""
    levels: dict[tuple[str, str], Levels] = {}
    sql = f'SELECT file, ds, kind, severity FROM events WHERE "end" IS NULL AND {_OF_SERIES}'
    for file, ds, kind, severity in database.query(sql):
        others = levels.get((file, ds), Levels())
        levels[file, ds] = Levels(*map(max, others, levels_of(kind, severity)))
    return levels


def paint_series(database: Database, track: RrdWriter, file: str, ds: str, since: int = 0) -> None:
    """Without `since`, paint from the first event on record."""
    condition = f"""file = ? AND ds IN (?, '') AND {_OF_SERIES} AND ("end" IS NULL OR "end" > ?)"""
    if events := select_events(database, condition, file, ds, since - 2 * longest_row(track)):
        paint(track, events, since or min(event.start for event in events))


def paint_changes(database: Database, context: Context, result: RunResult) -> None:
    """A step of `finish`. What cannot be painted yet waits for the next run."""
    marks = database.query(
        """SELECT unpainted.rowid, file, ds, since, coalesce(tracked, '')
           FROM unpainted LEFT JOIN files ON path = file"""
    )
    starts: dict[str, dict[str, int]] = defaultdict(dict)
    for _, file, ds, since, tracked in marks:
        for name in tracked.split():
            if ds in (name, ""):
                starts[file][name] = min(since, starts[file].get(name, since))
    stamps: dict[str, int] = {}
    work = partial(_paint_files, starts=starts, state_dir=context.state_dir)
    for part in in_workers(work, sorted(starts), context.jobs, before_fork=database.close):
        for outcome in [part] if isinstance(part, FileError) else part:
            if isinstance(outcome, FileError):
                result.errors.append(outcome)
            else:
                stamps[outcome[0]] = outcome[1]
    if done := [(rowid,) for rowid, file, *_ in marks if file in stamps or file not in starts]:
        with database.transaction():
            change = database.connection.executemany
            change("DELETE FROM unpainted WHERE rowid = ?", done)
            sql = "UPDATE files SET tracks_stamp = tracks_stamp + ? WHERE path = ?"
            change(sql, [(added, file) for file, added in stamps.items()])


def _paint_files(
    files: Sequence[str], starts: dict[str, dict[str, int]], state_dir: str
) -> list[tuple[str, int] | FileError]:
    """The failures, and each file that is done with what that has added to its tracks' stamp."""
    outcomes: list[tuple[str, int] | FileError] = []
    with Database(state_dir) as database:
        for file in files:
            before = tracks_stamp(state_dir, file, starts[file])
            try:
                for ds, since in starts[file].items():
                    _paint_track(database, track_path(state_dir, file, ds), file, ds, since)
                if _refill(file, state_dir, min(starts[file].values())):
                    outcomes.append((file, tracks_stamp(state_dir, file, starts[file]) - before))
            except FileError as error:
                outcomes.append(error)
    return outcomes


def _paint_track(database: Database, path: str, file: str, ds: str, since: int) -> None:
    """One that is lost or rearranged is painted when it is rebuilt."""
    if track := existing_track(path):
        with track:
            if has_our_rings(track.layout):
                paint_series(database, track, file, ds, since)


def _refill(file: str, state_dir: str, since: int) -> bool:
    """False if the file has attached columns, and its poller is writing to it."""
    try:
        with open_rrd(file) as rrd:
            if not rrd.header.attachments:
                return True
            if rrd.is_being_written():
                return False
    except FileError:  # it is gone, or on rrdcached's host
        return True
    from rrdwrap.attach.fill import fill_cells

    fill_cells(file, state_dir, since - 1)
    return True
