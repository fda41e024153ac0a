"""Records events, and reads them back."""

import dataclasses
import json
from collections.abc import Iterable, Sequence
from typing import Any

from rrdwrap.events import Event
from rrdwrap.store.database import Damage, Database

_FIELDS = [field.name for field in dataclasses.fields(Event)]
COLUMNS = ", ".join(f'"{name}"' for name in _FIELDS)
# What may change while an event is open.
_LIVE_FIELDS = (
    *("end", "outcome", "ending"),
    *("score", "severity", "pattern", "latest", "worst", "full_at", "reason"),
)
_UPDATE = "UPDATE events SET {} WHERE id = ?".format(", ".join(f'"{n}" = ?' for n in _LIVE_FIELDS))


def save_events(database: Database, events: Iterable[Event]) -> None:
    """Add or update events, and queue their alert log lines. A closed event never changes."""
    for event in events:
        stored = select_events(database, "id = ?", event.id)
        if stored and stored[0].end is not None:
            continue
        if stored:
            changed = {name: getattr(event, name) for name in _LIVE_FIELDS}
            event = dataclasses.replace(stored[0], **changed)
            database.query(_UPDATE, *changed.values(), event.id)
        else:
            insert_event(database, event)
            _queue_line(database, event.detected_at, "open", event.as_opened())
        if event.end is not None:
            _queue_line(database, event.end, "close", event)


def insert_event(database: Database, event: Event) -> None:
    """Store an event without logging it."""
    values = event.as_dict() | {"evidence": json.dumps(event.evidence)}
    marks = ", ".join(f":{name}" for name in _FIELDS)
    database.connection.execute(f"INSERT INTO events ({COLUMNS}) VALUES ({marks})", values)


def select_events(database: Database, condition: str, *values: Any) -> list[Event]:
    """The events that meet an SQL condition, which may end in ORDER BY or LIMIT."""
    rows = database.query(f"SELECT {COLUMNS} FROM events WHERE {condition}", *values)
    return [_event(row) for row in rows]


def _queue_line(database: Database, moment: int, change: str, event: Event) -> None:
    if event.alerting:
        # Incidents are formed later in the run, so their ids would depend on where it was killed.
        fields = {name: value for name, value in event.as_dict().items() if name != "incident"}
        line = json.dumps(fields)
        database.query("INSERT INTO unlogged VALUES (?, ?, ?, ?)", moment, event.id, change, line)


def _event(row: Sequence[Any]) -> Event:
    values = dict(zip(_FIELDS, row, strict=True))
    values["alerting"], values["history"] = bool(values["alerting"]), bool(values["history"])
    try:
        values["evidence"] = json.loads(values["evidence"])
    except (ValueError, TypeError):
        raise Damage("the record of an event is garbled") from None
    return Event(**values)
