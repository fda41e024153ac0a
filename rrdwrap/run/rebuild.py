"""Fills a new database from the alert log, and from its damaged forerunner if there is one."""

import dataclasses
import sqlite3
from contextlib import suppress

from rrdwrap.config import Config
from rrdwrap.detector.registry import GROUP_DETECTOR
from rrdwrap.events import Event
from rrdwrap.run.context import Context, RunResult
from rrdwrap.run.notify import restore_messages
from rrdwrap.store import Database
from rrdwrap.store.alert_log import read_alert_logs
from rrdwrap.store.cursors import FileRecord, save_cursors
from rrdwrap.store.damage import salvage
from rrdwrap.store.events import insert_event, save_events, select_events

_FIELDS = {field.name for field in dataclasses.fields(Event)}
_OPERATORS_TABLES = {"silences": "silences", "marks": "marks", "acks": "acknowledgements"}
_MESSAGES = "unsent messages"


def rebuild(database: Database, config: Config, now: float, damaged: str | None) -> str:
    """Do this in the first run's first transaction. Returns what to tell the user, if anything."""
    count = _restore_events(database)
    if not (count or damaged):
        return ""
    whole = [
        words
        for table, words in _OPERATORS_TABLES.items()
        if damaged and salvage(database, damaged, table)
    ]
    if damaged:
        for table in ("taught", "escalations", "series_names"):
            salvage(database, damaged, table)
    _await_files(database)
    whole += [_MESSAGES] * restore_messages(database, config, now)
    lost = [words for words in (*_OPERATORS_TABLES.values(), _MESSAGES) if words not in whole]
    return (
        f"Events rebuilt from the alert log: {count:,}. Series relearn from their archives"
        + f". Recovered: {', '.join(whole)}" * bool(whole)
        + f". Lost, if there were any: {', '.join(lost)}" * bool(lost)
    )


def close_orphans(database: Database, context: Context, result: RunResult) -> None:
    """A step of `finish`. Close the rebuilt events of groups that did not find them again."""
    condition = """"end" IS NULL AND detector = ?
                   AND NOT EXISTS (SELECT 1 FROM groups WHERE instr(episode, events.id))"""
    if orphans := select_events(database, condition, GROUP_DETECTOR):
        closed = [event.closed(int(context.now), "adopted") for event in orphans]
        with database.transaction():
            save_events(database, closed)
        result.events += closed


def _restore_events(database: Database) -> int:
    """The logs come in any order, and a closing line holds the whole event."""
    ((before,),) = database.query("SELECT count(*) FROM events")
    for line in read_alert_logs(database.folder):
        # What is passed over is an event that we have, or a line that is no event.
        with suppress(TypeError, sqlite3.IntegrityError, sqlite3.ProgrammingError):
            event = Event(**{name: value for name, value in line.items() if name in _FIELDS})
            if event.end is not None:
                database.query('DELETE FROM events WHERE id = ? AND "end" IS NULL', event.id)
            insert_event(database, event)
    return int(database.query("SELECT count(*) FROM events")[0][0] - before)


def _await_files(database: Database) -> None:
    """With a record of its file, an open event ends even if the file never comes back."""
    last_updates = {
        event.file: event.start if event.kind == "stale" else event.detected_at
        for event in select_events(database, "\"end\" IS NULL ORDER BY kind = 'stale', start")
    }
    save_cursors(database, [FileRecord(*pair) for pair in last_updates.items()], [], [])
