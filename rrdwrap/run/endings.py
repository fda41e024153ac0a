"""Closes the events that no row will close: acknowledged, expired, or of a deleted file."""

from rrdwrap.detector.registry import GROUP_DETECTOR
from rrdwrap.events import Event
from rrdwrap.events.event import EXPIRES_AFTER, Ending
from rrdwrap.run.context import Context, RunResult
from rrdwrap.run.moves import is_deleted
from rrdwrap.store import Database
from rrdwrap.store.cursors import FileRecord, change_episodes, load_files, select_files
from rrdwrap.store.events import save_events, select_events
from rrdwrap.times import DAY

HELD_PATTERNS = ("outage", "missing", "frozen", "limit")
ACKNOWLEDGED_FOR = 3 * DAY
# Of a file that has stopped, what nobody was told of need not wait for anybody.
UNTOLD_FOR = 3 * DAY
_OPEN = f"\"end\" IS NULL AND detector != '{GROUP_DETECTOR}'"


def end_events(database: Database, context: Context, result: RunResult) -> None:
    """A step of `finish`."""
    with database.transaction():
        ended = {
            event.id: event
            for find in (_expired, _acknowledged, _removed)
            for event in find(database, context, result)
        }
        for event in ended.values():
            _dismiss(database, event)
        save_events(database, ended.values())
    result.events += [event for event in ended.values() if event.alerting]


def _expired(database: Database, context: Context, result: RunResult) -> list[Event]:
    """While rows arrive, it is the verdict that counts the days."""
    condition = f"changed_at < ? AND path IN (SELECT file FROM events WHERE {_OPEN})"
    events = []
    for file in select_files(database, condition, context.clock - DAY):
        for event in select_events(database, f"{_OPEN} AND file = ?", file.path):
            if event.history or not event.alerting:
                if context.clock - file.changed_at > UNTOLD_FOR:
                    events.append(event.closed(file.last_update, "adopted"))
            elif _now_in(file, context) - event.start > EXPIRES_AFTER:
                events.append(_closed(event, file, context, "expired"))
    return events


def _acknowledged(database: Database, context: Context, result: RunResult) -> list[Event]:
    condition = f"""{_OPEN} AND pattern IN {HELD_PATTERNS} AND (
        id IN (SELECT id FROM acks) OR incident IN (SELECT id FROM acks)
        OR id IN (SELECT event FROM marks))"""
    if not (handled := select_events(database, condition)):
        return []
    from rrdwrap.store.standing import Standings

    standings = Standings(database, context.now, context.config.zone)
    return [
        _closed(event, file, context, "acknowledged")
        for event in handled
        for file in load_files(database, [event.file]).values()
        if _now_in(file, context) - event.start > ACKNOWLEDGED_FOR
        and standings.of(event) == "acknowledged"
    ]


def _removed(database: Database, context: Context, result: RunResult) -> list[Event]:
    troubled = {file for (file,) in database.query(f"SELECT file FROM events WHERE {_OPEN}")}
    return [
        _closed(event, file, context, "removed")
        for path in sorted(troubled.difference(result.files))
        for file in load_files(database, [path]).values()
        if is_deleted(file, result, context.config)
        for event in select_events(database, f"{_OPEN} AND file = ?", path)
    ]


def _now_in(file: FileRecord, context: Context) -> int:
    """The time by the file's own clock, which a wrong date on this machine does not move."""
    return round(file.last_update + context.clock - file.changed_at)


def _closed(event: Event, file: FileRecord, context: Context, ending: Ending) -> Event:
    end = _now_in(file, context) if event.kind == "stale" else file.last_update
    return event.closed(end, "adopted", ending)


def _dismiss(database: Database, closed: Event) -> None:
    """If the trouble goes on, it opens no other event unless it gets worse."""
    change_episodes(
        database,
        closed.file,
        lambda episode: (
            episode.dismissed() if episode.event and episode.event.id == closed.id else episode
        ),
    )
