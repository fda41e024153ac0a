"""Finds the incidents that a filter asks for, and lists them."""

from dataclasses import replace
from datetime import tzinfo
from typing import NamedTuple, TextIO

from rrdwrap.events.event import Event, Severity, rank
from rrdwrap.incidents.importance import severity_of
from rrdwrap.incidents.incident import Incident, incident_of
from rrdwrap.listing.formats import LONG_DEAD, state_of, write_records, write_table
from rrdwrap.listing.handling import Handling
from rrdwrap.store import Database, EventFilter
from rrdwrap.store.incidents import incident_events
from rrdwrap.store.queries import incidents_with
from rrdwrap.times import format_duration, format_time
from rrdwrap.wording.incidents import headline
from rrdwrap.wording.text import level

_INCIDENT_FIELDS = ("id", "start", "detected_at", "end", "history", "size", "kind", "title")
_LATER_FIELDS = ("severity", "pattern", "handling")


class FoundIncidents(NamedTuple):
    """Incidents in order of detection, their events by id, and the notices passed over."""

    incidents: list[Incident]
    members: dict[str, list[Event]]
    notices: int


def find_incidents(database: Database, wanted: EventFilter, limit: int | None) -> FoundIncidents:
    """Those with a matching event. Severity is the incident's own. A limit keeps the newest."""
    members: dict[str, list[Event]] = {}
    notices = 0
    for identifier, severity in incidents_with(database, replace(wanted, severity=None)):
        if len(members) == limit:
            break
        if rank(severity) >= rank(wanted.severity or "notice"):
            members[identifier] = incident_events(database, identifier)
        elif severity == "notice":
            notices += 1
    incidents = [incident_of(identifier, events) for identifier, events in members.items()]
    incidents.sort(key=lambda incident: (incident.detected_at, incident.id))
    return FoundIncidents(incidents, members, notices)


def write_incidents(
    out: TextIO, style: str, found: FoundIncidents, zone: tzinfo | None, handling: Handling
) -> None:
    handled = {one.id: handling.describe_all(found.members[one.id]) for one in found.incidents}
    if style != "table":
        nested = ("scope", "leaders") * (style == "json")
        records = (one.as_dict() | {"handling": handled[one.id]} for one in found.incidents)
        write_records(out, style, (*_INCIDENT_FIELDS, *nested, *_LATER_FIELDS), records)
        return
    rows = [
        _incident_row(one, found.members[one.id], zone) | {"handling": handled[one.id]}
        for one in found.incidents
    ]
    write_table(out, rows, "No incidents.")


def _incident_row(
    incident: Incident, members: list[Event], zone: tzinfo | None
) -> dict[str, object]:
    return {
        "incident": incident.id,
        "start": format_time(incident.start, zone),
        "lasted": incident.end and format_duration(incident.end - incident.start),
        "state": incident_state(incident, members),
        "severity": incident.severity,
        "series": incident.size,
        "what": headline(incident),
        "leading series": leader_of(incident),
    }


def incident_state(incident: Incident, members: list[Event]) -> str:
    """How much of it is open, or how it ended. It has recovered only if all its events have."""
    if incident.end is not None:
        return state_of(min(members, key=lambda e: (e.outcome == "recovered", not e.ending)))
    if incident.history:
        return LONG_DEAD
    still_open = sum(event.end is None for event in members)
    if still_open == len(members):
        return "open"
    severity = severity_now(members)
    milder = f", now {severity}" * (severity != incident.severity)
    return f"{still_open:,} of {len(members):,} open{milder}"


def severity_now(members: list[Event]) -> Severity:
    """That of an open incident's open events. Its own is the highest that it has reached."""
    return severity_of([event for event in members if event.end is None])


def leader_of(incident: Incident) -> str:
    """The levels of the series that matters most, and its name if there are others."""
    leader = incident.series[0]
    return ": ".join(filter(None, (leader.label * (incident.size > 1), levels_of(leader))))


def levels_of(event: Event) -> str:
    """As in `expected 820 Mbit/s, worst 0 bit/s, latest 12 Mbit/s`."""
    levels = {
        "expected": event.baseline,
        "worst": event.value if event.worst is None else event.worst,
        "latest": event.latest if event.end is None else None,
    }
    return ", ".join(f"{name} {level(event, x)}" for name, x in levels.items() if x is not None)
