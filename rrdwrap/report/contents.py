"""What a report covers."""

import dataclasses
from dataclasses import dataclass
from datetime import tzinfo

from rrdwrap.events.event import Event, rank
from rrdwrap.incidents.incident import Incident
from rrdwrap.listing.by_incident import find_incidents, severity_now
from rrdwrap.listing.handling import Handling
from rrdwrap.store import Database, EventFilter
from rrdwrap.store.last_run import LastRun, load_last_run

_COUNT_WATCHED = """SELECT count(*) FROM series JOIN files ON path = file
                    WHERE skipped = '' AND NOT dead"""


@dataclass(frozen=True)
class Contents:
    """Open incidents come gravest first, and the others newest first."""

    open: list[Incident]
    ended: list[Incident]
    notices: list[Incident]
    """Those kept apart from the other two lists, open ones first."""
    members: dict[str, list[Event]]
    """Each incident's events, the one that matters most first."""
    is_cut_short: bool
    series: int
    last_run: LastRun | None
    handling: Handling
    now: float

    @property
    def all(self) -> list[Incident]:
        return self.open + self.ended + self.notices


def load_contents(
    database: Database, wanted: EventFilter, limit: int, now: float, zone: tzinfo | None
) -> Contents:
    """Every open incident that matches, and the newest `limit` of all that do."""
    newest = find_incidents(database, wanted, limit + 1)
    still_open = find_incidents(database, dataclasses.replace(wanted, open=True), None)
    by_id = {one.id: one for one in (*newest.incidents[-limit:], *still_open.incidents)}
    members = newest.members | still_open.members
    incidents = sorted(by_id.values(), key=lambda one: (one.end is not None, -one.start, one.id))
    apart = {one.id for one in incidents if one.severity == "notice" and not wanted.severity}
    listed = [one for one in incidents if one.id not in apart]
    return Contents(
        open=sorted(
            (one for one in listed if one.end is None),
            key=lambda one: (one.history, -rank(severity_now(members[one.id])), -one.size),
        ),
        ended=[one for one in listed if one.end is not None],
        notices=[one for one in incidents if one.id in apart],
        members={one.id: _in_order(one, members[one.id]) for one in incidents},
        is_cut_short=len(newest.incidents) > limit,
        series=database.query(_COUNT_WATCHED)[0][0],
        last_run=load_last_run(database),
        handling=Handling(database, now, zone),
        now=now,
    )


def _in_order(incident: Incident, members: list[Event]) -> list[Event]:
    return list({event.id: event for event in (*incident.series, *members)}.values())
