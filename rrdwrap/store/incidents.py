"""Records and finds incidents."""

from collections.abc import Iterable, Mapping
from typing import Any

from rrdwrap.events import Event
from rrdwrap.incidents.grouping import Member, assign_incidents, context_needed
from rrdwrap.incidents.incident import Incident, incident_of
from rrdwrap.store.database import Database
from rrdwrap.store.events import select_events

_MEMBER = """events.start, events.id, file, events.kind, events."end" IS NULL, events.history,
             host, role = 'main' AND pattern NOT IN ('filling', 'creep'),
             CASE pattern WHEN 'filling' THEN events.detected_at END"""
# Saying `alerting` lets SQLite use the partial index.
_MEMBERS_OF = "alerting AND incident = ?"


def select_incidents(database: Database, condition: str, *values: Any) -> list[Incident]:
    """The incidents that meet an SQL condition, which may end in ORDER BY or LIMIT."""
    rows = database.query(f"SELECT id FROM incidents WHERE {condition}", *values)
    return [incident_of(id, incident_events(database, id)) for (id,) in rows]


def load_incidents(database: Database, ids: Iterable[str]) -> list[Incident]:
    """Those of these incidents that exist, in order of detection."""
    found = [each for id in set(ids) for each in select_incidents(database, "id = ?", id)]
    return sorted(found, key=lambda incident: (incident.detected_at, incident.id))


def incident_events(database: Database, id: str) -> list[Event]:
    """An incident's members, in order of detection."""
    return select_events(database, f"{_MEMBERS_OF} ORDER BY detected_at, file, ds, detector", id)


def _unassigned_members(database: Database) -> list[Member]:
    """The alerting events that belong to no incident yet."""
    sql = f"SELECT {_MEMBER} FROM events WHERE alerting AND incident IS NULL"
    return [Member(*row) for row in database.query(sql)]


def _assigned_members(database: Database, first: int, last: int) -> list[Member]:
    """The members of any incident that started between these times, or are filling."""
    sql = f"""SELECT {_MEMBER}, incident, incidents."end" IS NOT NULL
              FROM events CROSS JOIN incidents ON incidents.id = incident
              WHERE events.start BETWEEN ? AND ? OR events.id IN
                (SELECT id FROM events WHERE "end" IS NULL AND pattern = 'filling')"""
    return [Member(*row) for row in database.query(sql, first, last)]


def _ended_incidents(database: Database) -> list[str]:
    """The ids of incidents that are recorded as open, although no member is."""
    sql = """SELECT id FROM incidents WHERE "end" IS NULL AND NOT EXISTS (
               SELECT 1 FROM events WHERE alerting AND incident = incidents.id AND "end" IS NULL)"""
    return [identifier for (identifier,) in database.query(sql)]


def save_incidents(database: Database, assigned: Mapping[str, str], ended: Iterable[str]) -> None:
    """Give events their incidents, and time afresh those and the ones that have ended."""
    sql = "UPDATE events SET incident = ?2 WHERE id = ?1"
    database.connection.executemany(sql, assigned.items())
    sql = 'INSERT OR REPLACE INTO incidents (id, start, detected_at, "end", severity) VALUES '
    for identifier in dict.fromkeys([*assigned.values(), *ended]):
        incident = incident_of(identifier, incident_events(database, identifier))
        times = incident.start, incident.detected_at, incident.end
        database.query(sql + "(?, ?, ?, ?, ?)", identifier, *times, incident.severity)


def update_incidents(database: Database) -> None:
    """Give every alerting event an incident, and close the incidents whose members all have."""
    new, ended = _unassigned_members(database), _ended_incidents(database)
    if new or ended:
        assigned = {}
        if new:
            assigned = assign_incidents(new, _assigned_members(database, *context_needed(new)))
        with database.transaction():
            save_incidents(database, assigned, ended)
