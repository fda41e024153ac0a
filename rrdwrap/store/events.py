"""Records events, and reads them back."""

import dataclasses
import json
import time
from collections.abc import Iterable, Sequence
from typing import Any

from rrdwrap.events.event import Event, rank
from rrdwrap.incidents.lesson import quieted, resembles
from rrdwrap.store.database import Damage, Database

_FIELDS = [field.name for field in dataclasses.fields(Event)]
COLUMNS = ", ".join(f'"{name}"' for name in _FIELDS)
_FLAGS = [field.name for field in dataclasses.fields(Event) if field.type is bool]
# What may change while an event is open.
_LIVE_FIELDS = (
    *("end", "outcome", "ending"),
    *("score", "severity", "pattern", "latest", "worst", "full_at", "reason", "excused"),
)
LOG_UPDATES = "log_updates"
"""The key in `meta` that says whether a rise in severity gets a line in the alert log."""


def save_events(database: Database, events: Iterable[Event]) -> None:
    """Add or update events, and queue their alert log lines. A closed event never changes."""
    has_marks = bool(database.query("SELECT 1 FROM marks WHERE NOT is_real LIMIT 1"))
    for event in events:
        stored = next(iter(select_events(database, "id = ?", event.id)), None)
        if stored and stored.end is not None:
            continue
        if stored:
            live = {name: getattr(event, name) for name in _LIVE_FIELDS}
            event = stored.changed(**live, evidence=event.evidence or stored.evidence)
        is_quiet = event.severity == "notice" and event.excused
        # What has been sent is never taken back.
        if has_marks and not is_quiet and (not stored or stored.severity == "notice"):
            event = _heeding_marks(database, event)
        if stored:
            _update(database, stored, event)
        else:
            insert_event(database, event)
            _queue_line(database, event.detected_at, "open", event.as_opened())
        if event.end is not None:
            _queue_line(database, event.end, "close", event)


def _update(database: Database, stored: Event, event: Event) -> None:
    if rank(event.severity) < rank(stored.severity):
        event = dataclasses.replace(event, severity=stored.severity, reason=stored.reason)
    # Naming a column rewrites its indexes, even if its value stays.
    if changed := [name for name in _FIELDS if getattr(event, name) != getattr(stored, name)]:
        columns = ", ".join(f'"{name}" = :{name}' for name in changed)
        database.connection.execute(f"UPDATE events SET {columns} WHERE id = :id", _values(event))
    if event.severity != stored.severity and not _amend_opening(database, event):
        moment = _known_until(database, event)
        sql = "INSERT OR IGNORE INTO escalations VALUES (?, ?, ?)"
        database.query(sql, event.id, stored.severity, moment)
        if event.end is None and database.get(LOG_UPDATES):
            _queue_line(database, moment, "update", event)


def _amend_opening(database: Database, event: Event) -> bool:
    """A gap's severity waits for the rest of its host, so the same run may yet raise it."""
    if event.pattern != "missing":
        return False
    sql = "UPDATE unlogged SET event = ? WHERE id = ? AND type = 'open'"
    return database.connection.execute(sql, (_line(event.as_opened()), event.id)).rowcount > 0


def _heeding_marks(database: Database, event: Event) -> Event:
    """A notice in its place, if it is like an event of its series that was marked false."""
    database.query("DELETE FROM taught WHERE event = ?", event.id)
    marks = database.query(
        """SELECT id, marks.severity, coalesce(marks.pattern, events.pattern), marks.worst
           FROM events JOIN marks ON event = id
           WHERE file = ? AND ds = ? AND detector = ? AND NOT is_real ORDER BY start DESC""",
        *(event.file, event.ds, event.detector),
    )
    for identifier, severity, pattern, worst in marks:
        (marked,) = select_events(database, "id = ?", identifier)
        marked = dataclasses.replace(marked, severity=severity, pattern=pattern, worst=worst)
        if resembles(event, marked, _known_until(database, event)):
            sql = "INSERT INTO taught VALUES (?, ?, ?, ?)"
            database.query(sql, event.id, marked.id, event.severity, event.reason)
            return quieted(event, marked)
    return event


def _known_until(database: Database, event: Event) -> int:
    """The last moment at which it is known to have been open."""
    if event.end is not None:
        return event.end
    if event.kind == "stale":
        return max(event.detected_at, int(time.time()))
    rows = database.query("SELECT last_update FROM files WHERE path = ?", event.file)
    return int(max([event.detected_at, *(last_update for (last_update,) in rows)]))


def insert_event(database: Database, event: Event) -> None:
    """Store an event without logging it."""
    marks = ", ".join(f":{name}" for name in _FIELDS)
    database.connection.execute(f"INSERT INTO events ({COLUMNS}) VALUES ({marks})", _values(event))


def _values(event: Event) -> dict[str, Any]:
    return event.as_dict() | {"evidence": json.dumps(event.evidence)}


def select_events(database: Database, condition: str, *values: Any) -> list[Event]:
    """The events that meet an SQL condition, which may end in ORDER BY or LIMIT."""
    rows = database.query(f"SELECT {COLUMNS} FROM events WHERE {condition}", *values)
    return [_event(row) for row in rows]


def _queue_line(database: Database, moment: int, change: str, event: Event) -> None:
    if event.alerting:
        sql = "INSERT INTO unlogged VALUES (?, ?, ?, ?)"
        database.query(sql, moment, event.id, change, _line(event))


def _line(event: Event) -> str:
    # Incidents are formed later in the run, so their ids would depend on where it was killed.
    return json.dumps({name: v for name, v in event.as_dict().items() if name != "incident"})


def _event(row: Sequence[Any]) -> Event:
    values = dict(zip(_FIELDS, row, strict=True))
    values |= {name: bool(values[name]) for name in _FLAGS}
    try:
        values["evidence"] = json.loads(values["evidence"])
    except (ValueError, TypeError):
        raise Damage("the record of an event is garbled") from None
    return Event(**values)
