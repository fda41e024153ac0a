"""Records and finds events."""

import dataclasses
import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from rrdwrap.events import Event
from rrdwrap.store.database import Database

_FIELDS = [field.name for field in dataclasses.fields(Event)]
COLUMNS = ", ".join(f'"{name}"' for name in _FIELDS)


@dataclass(frozen=True)
class EventFilter:
    """Which events to find. Without detectors, those that alerted."""

    since: int | None = None
    until: int | None = None
    file: str | None = None
    """A glob for the whole path, or for its last parts."""
    ds: str | None = None
    detectors: Sequence[str] = ()
    kinds: Sequence[str] = ()
    open: bool = False


def save_events(database: Database, events: Iterable[Event]) -> None:
    """Add or update events, and queue their alert log lines. A closed event never changes."""
    for event in events:
        stored = select_events(database, "id = ?", event.id)
        if stored and stored[0].end is not None:
            continue
        if stored:
            event = dataclasses.replace(
                stored[0], end=event.end, outcome=event.outcome, score=event.score
            )
            sql = 'UPDATE events SET "end" = ?, outcome = ?, score = ? WHERE id = ?'
            database.query(sql, event.end, event.outcome, event.score, event.id)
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


def find_events(database: Database, wanted: EventFilter | None = None) -> list[Event]:
    """The matching events that overlap the period, in order of detection."""
    wanted = wanted or EventFilter()
    terms: list[tuple[str, Sequence[Any]]] = [
        _one_of("detector", wanted.detectors) if wanted.detectors else ("alerting", ())
    ]
    if wanted.kinds:
        terms.append(_one_of("kind", wanted.kinds))
    if wanted.since is not None:
        terms.append(('("end" IS NULL OR "end" >= ?)', [wanted.since]))
    if wanted.until is not None:
        terms.append(("start <= ?", [wanted.until]))
    if wanted.file is not None:
        patterns = [wanted.file, wanted.file, f"*/{wanted.file}"]
        terms.append(("(file = ? OR file GLOB ? OR file GLOB ?)", patterns))
    if wanted.ds is not None:
        terms.append(("ds = ?", [wanted.ds]))
    if wanted.open:
        terms.append(('"end" IS NULL', ()))
    condition = " AND ".join(sql for sql, _ in terms) + " ORDER BY detected_at, file, ds, detector"
    return select_events(database, condition, *(value for _, values in terms for value in values))


def _one_of(column: str, choices: Sequence[str]) -> tuple[str, Sequence[str]]:
    return f"{column} IN ({','.join('?' * len(choices))})", choices


def _queue_line(database: Database, moment: int, change: str, event: Event) -> None:
    if event.alerting:
        # Incidents are formed later in the run, so their ids would depend on where it was killed.
        fields = {name: value for name, value in event.as_dict().items() if name != "incident"}
        line = json.dumps(fields)
        database.query("INSERT INTO unlogged VALUES (?, ?, ?, ?)", moment, event.id, change, line)


def _event(row: Sequence[Any]) -> Event:
    values = dict(zip(_FIELDS, row, strict=True))
    values["alerting"], values["history"] = bool(values["alerting"]), bool(values["history"])
    values["evidence"] = json.loads(values["evidence"])
    return Event(**values)
