"""What each channel has yet to hear of, and what it has been told."""

from collections.abc import Iterable
from typing import NamedTuple

from rrdwrap.events.event import Event, Severity
from rrdwrap.incidents.incident import Incident
from rrdwrap.store import Database
from rrdwrap.store.events import select_events


class Told(NamedTuple):
    """An incident as its channel last heard of it.

    `thread` is empty after the closing. `size` is 0 if the opening was given up.
    """

    thread: str
    severity: Severity
    size: int


def untold_events(database: Database, channel: str) -> dict[str, set[str]]:
    """The ids of events that are new or have got worse, by incident, in order of detection."""
    untold: dict[str, set[str]] = {}
    sql = """SELECT incident, id FROM untold CROSS JOIN events ON id = event
             WHERE channel = ? AND incident IS NOT NULL ORDER BY +detected_at, id"""
    for incident, event in database.query(sql, channel):
        untold.setdefault(incident, set()).add(event)
    return untold


def settle_events(database: Database, channel: str, identifiers: Iterable[str]) -> None:
    """These need no more thought for this channel, unless they get worse."""
    sql = "DELETE FROM untold WHERE event = ? AND channel = ?"
    database.connection.executemany(sql, ((identifier, channel) for identifier in identifiers))


def last_told(database: Database, channel: str, incident: str) -> Told | None:
    sql = "SELECT thread, severity, size FROM told WHERE incident = ? AND channel = ?"
    return next(map(Told._make, database.query(sql, incident, channel)), None)


def record_told(
    database: Database, channel: str, thread: str, incidents: Iterable[Incident]
) -> None:
    sql = "INSERT OR REPLACE INTO told VALUES (?, ?, ?, ?, ?)"
    for incident in incidents:
        database.query(sql, incident.id, channel, thread, incident.severity, incident.size)


def record_closed(database: Database, channel: str, thread: str) -> None:
    database.query("UPDATE told SET thread = '' WHERE channel = ? AND thread = ?", channel, thread)


def any_open(database: Database, events: Iterable[Event]) -> bool:
    sql = 'SELECT 1 FROM events WHERE id = ? AND +"end" IS NULL'
    return any(database.query(sql, event.id) for event in events)


def last_digest(database: Database, channel: str) -> float | None:
    rows = database.query("SELECT digested FROM channels WHERE name = ?", channel)
    return rows[0][0] if rows else None


def take_undigested(database: Database, channel: str, now: float) -> list[Event]:
    """The events that have closed since the last digest, which this one becomes."""
    events = select_events(
        database, "id IN (SELECT event FROM undigested WHERE channel = ?)", channel
    )
    database.query("DELETE FROM undigested WHERE channel = ?", channel)
    database.query("UPDATE channels SET digested = ? WHERE name = ?", now, channel)
    return events
