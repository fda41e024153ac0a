"""Records and finds incidents."""

import json
import os
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

from rrdwrap.events import Event
from rrdwrap.events.incident import Incident
from rrdwrap.events.incident_hosts import host_of
from rrdwrap.events.incident_rules import Member
from rrdwrap.store.database import Database
from rrdwrap.store.events import select_events

MOST_LEADERS = 5
_FIELDS = ("id", "start", "detected_at", "end", "history", "size", "kind", "scope")
_COLUMNS = ", ".join(f'"{name}"' for name in _FIELDS)
_MEMBER = 'events.start, events.id, file, events.kind, events."end" IS NULL, events.history'
# Saying `alerting` lets SQLite use the partial index.
_MEMBERS_OF = "alerting AND incident = ?"


def select_incidents(database: Database, condition: str, *values: Any) -> list[Incident]:
    """The incidents that meet an SQL condition, which may end in ORDER BY or LIMIT."""
    incidents = []
    for row in database.query(f"SELECT {_COLUMNS} FROM incidents WHERE {condition}", *values):
        fields = dict(zip(_FIELDS, row, strict=True))
        fields["history"] = bool(fields["history"])
        leaders = _leaders(database, fields["id"], fields["kind"])
        incidents.append(Incident(**fields, leaders=leaders))
    return incidents


def load_incidents(database: Database, ids: Iterable[str]) -> list[Incident]:
    """Those of these incidents that exist, in order of detection."""
    condition = "id IN (SELECT value FROM json_each(?)) ORDER BY detected_at, id"
    return select_incidents(database, condition, json.dumps(list(ids)))


def open_incidents(database: Database) -> list[Incident]:
    """The incidents that have not ended, in order of detection."""
    return select_incidents(database, '"end" IS NULL ORDER BY detected_at, id')


def incident_events(database: Database, id: str) -> list[Event]:
    """An incident's members, in order of detection."""
    return select_events(database, f"{_MEMBERS_OF} ORDER BY detected_at, file, ds, detector", id)


def unassigned_members(database: Database) -> list[Member]:
    """The alerting events that belong to no incident yet."""
    sql = f"SELECT {_MEMBER} FROM events WHERE alerting AND incident IS NULL"
    return [Member(*row) for row in database.query(sql)]


def assigned_members(database: Database, first: int, last: int) -> list[Member]:
    """The members of any incident that started between these times."""
    sql = f"""SELECT {_MEMBER}, incident, incidents."end" IS NOT NULL
              FROM events CROSS JOIN incidents ON incidents.id = incident
              WHERE events.start BETWEEN ? AND ?"""
    return [Member(*row) for row in database.query(sql, first, last)]


def ended_incidents(database: Database) -> list[str]:
    """The ids of incidents that are recorded as open, although no member is."""
    sql = """SELECT id FROM incidents WHERE "end" IS NULL AND NOT EXISTS (
               SELECT 1 FROM events WHERE alerting AND incident = incidents.id AND "end" IS NULL)"""
    return [identifier for (identifier,) in database.query(sql)]


def save_incidents(database: Database, assigned: Mapping[str, str], ended: Iterable[str]) -> None:
    """Give events their incidents, and summarise afresh those and the ones that have ended."""
    sql = "UPDATE events SET incident = ?2 WHERE id = ?1"
    database.connection.executemany(sql, assigned.items())
    updates = ", ".join(f'"{name}" = excluded."{name}"' for name in _FIELDS[1:])
    sql = f"""INSERT INTO incidents ({_COLUMNS}) VALUES ({", ".join("?" * len(_FIELDS))})
              ON CONFLICT (id) DO UPDATE SET {updates}"""
    for identifier in dict.fromkeys([*assigned.values(), *ended]):
        database.query(sql, identifier, *_summary(database, identifier))


def _summary(database: Database, identifier: str) -> tuple[Any, ...]:
    columns = 'start, detected_at, "end", history, kind, file, ds'
    rows = database.query(f"SELECT {columns} FROM events WHERE {_MEMBERS_OF}", identifier)
    starts, detections, ends, histories, kinds, files, sources = zip(*rows, strict=True)
    # A stale event names no data source, and counts only until its file's series speak.
    series = {pair for pair in zip(files, sources, strict=True) if pair[1]}
    size = len(series) + len(set(files) - {file for file, _ in series})
    tally = Counter(kinds)
    if "stale" in tally:
        tally["stale"] += tally.pop("gap", 0)
    kind = max(sorted(tally), key=tally.__getitem__)
    hosts = {host_of(file) for file in files}
    scope = f"{len(hosts):,} hosts" if len(hosts) > 1 else os.path.basename(hosts.pop()) or os.sep
    end = None if None in ends else max(ends)
    return min(starts), min(detections), end, all(histories), size, kind, scope


def _leaders(database: Database, identifier: str, kind: str) -> tuple[Event, ...]:
    """The strongest members of the incident's own kind, one for each series."""
    order = "kind != ?, opening_score DESC, abs(change) DESC, start, file, ds"
    condition = f"{_MEMBERS_OF} ORDER BY {order} LIMIT {4 * MOST_LEADERS}"
    leaders: dict[tuple[str, str], Event] = {}
    for event in select_events(database, condition, identifier, kind):
        if (event.file, "") not in leaders:
            leaders.setdefault((event.file, event.ds), event)
    return tuple(leaders.values())[:MOST_LEADERS]
