"""What operators say of events: that they have seen one, and whether it was real."""

import dataclasses
import re
from collections.abc import Iterable
from typing import Any

from rrdwrap.errors import UsageError
from rrdwrap.events.event import Event, Severity, rank
from rrdwrap.files.names import path_text
from rrdwrap.incidents.importance import severity_of
from rrdwrap.store.database import Database
from rrdwrap.store.events import save_events, select_events
from rrdwrap.store.incidents import incident_events

ACK_FIELDS = ("id", "at", "author", "comment")
# A message's id may be pasted in place of its incident's.
_MESSAGE_SUFFIX = re.compile(r"(-[0-9a-f]{6})?(-open|-close|-(update|reminder)-[0-9]+)?$")


def save_marks(database: Database, events: Iterable[Event], real: bool | None) -> None:
    """Mark events as real or as false alarms. None takes their marks away."""
    for event in events:
        database.query("DELETE FROM marks WHERE event = ?", event.id)
        if real is not None:
            sql = "INSERT INTO marks VALUES (?, ?, ?, ?, ?)"
            database.query(
                sql, event.id, real, _own_severity(database, event), event.pattern, event.worst
            )
    review_lessons(database)


def _own_severity(database: Database, event: Event) -> Severity:
    """What it has reached, or would have but for an earlier mark."""
    rows = database.query("SELECT severity FROM taught WHERE event = ?", event.id)
    return max([event.severity, *(severity for (severity,) in rows)], key=rank)


def review_lessons(database: Database) -> None:
    """Give open events their own severity back, if their mark is gone or they have outlasted it."""
    rows = database.query(
        """SELECT id, taught.severity, taught.reason FROM events CROSS JOIN taught ON event = id
           WHERE "end" IS NULL"""
    )
    for identifier, severity, reason in rows:
        (event,) = select_events(database, "id = ?", identifier)
        database.query("DELETE FROM taught WHERE event = ?", identifier)
        save_events(
            database, [dataclasses.replace(event, severity=severity, reason=reason, excused=False)]
        )


def teacher_of(database: Database, event: Event) -> Event | None:
    """The false alarm whose mark made this event a notice."""
    found = select_events(database, "id = (SELECT teacher FROM taught WHERE event = ?)", event.id)
    return found[0] if found else None


def load_marks(database: Database) -> list[tuple[Event, bool]]:
    """Each marked event in order of its start, with True if it was real."""
    marks = dict(database.query("SELECT event, is_real FROM marks"))
    events = select_events(database, "id IN (SELECT event FROM marks) ORDER BY start, id")
    return [(event, bool(marks[event.id])) for event in events if event.id in marks]


def save_ack(database: Database, identifier: str, at: float, author: str, comment: str) -> None:
    """Acknowledge an event, or an incident with its present and future members, as bad as it is."""
    events = select_events(database, "id = ?", identifier) or incident_events(database, identifier)
    sql = "INSERT OR REPLACE INTO acks VALUES (?, ?, ?, ?, ?)"
    database.query(sql, identifier, int(at), author, comment, severity_of(events))


def remove_acks(database: Database, identifiers: Iterable[str]) -> None:
    for identifier in identifiers:
        database.query("DELETE FROM acks WHERE id = ?", identifier)


def load_acks(database: Database) -> list[dict[str, Any]]:
    """The acknowledgements of what is still open, oldest first."""
    rows = database.query(
        """SELECT id, at, author, comment FROM acks
           WHERE id IN (SELECT id FROM events WHERE "end" IS NULL)
           OR id IN (SELECT id FROM incidents WHERE "end" IS NULL) ORDER BY at, id"""
    )
    return [dict(zip(ACK_FIELDS, row, strict=True)) for row in rows]


def dismissals(database: Database) -> dict[str, Severity]:
    """The events and incidents that were acknowledged or marked false, and how bad they were."""
    rows = database.query(
        "SELECT id, severity FROM acks UNION SELECT event, severity FROM marks WHERE NOT is_real"
    )
    return dict(sorted(rows, key=lambda row: rank(row[1])))


def find_subject(database: Database, typed: str) -> tuple[str, list[Event]]:
    """The id and the events of the one event or incident whose id starts so. Raises UsageError."""
    start = _MESSAGE_SUFFIX.sub("", path_text(typed).strip().lower())
    starts_so = "id >= ?1 AND id < ?1 || '~' AND ?1 != '' LIMIT 2"
    found = [(event.id, [event]) for event in select_events(database, starts_so, start)]
    for (identifier,) in database.query(f"SELECT id FROM incidents WHERE {starts_so}", start):
        found.append((identifier, incident_events(database, identifier)))
    if not found:
        raise UsageError(f"no event or incident has the id {typed!r}. `rrdwrap events` lists them")
    if len(found) > 1:
        raise UsageError(f"several ids start with {typed!r}. Type more of it")
    return found[0]
