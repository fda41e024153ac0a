"""What a report covers."""

import dataclasses
from dataclasses import dataclass
from datetime import tzinfo

from rrdwrap.incidents.incident import Incident
from rrdwrap.store import Database, EventFilter
from rrdwrap.store.incidents import load_incidents
from rrdwrap.store.last_run import LastRun, load_last_run
from rrdwrap.store.queries import find_incident_ids
from rrdwrap.store.standing import Standings


@dataclass(frozen=True)
class Contents:
    """Open incidents come largest first, and ended ones newest first."""

    open: list[Incident]
    ended: list[Incident]
    is_cut_short: bool
    series: int
    last_run: LastRun | None
    standings: Standings
    now: float

    @property
    def all(self) -> list[Incident]:
        return self.open + self.ended


def load_contents(
    database: Database, wanted: EventFilter, limit: int, now: float, zone: tzinfo | None
) -> Contents:
    """Every open incident that matches, and the newest `limit` of all that do."""
    newest = find_incident_ids(database, wanted, limit + 1)
    still_open = find_incident_ids(database, dataclasses.replace(wanted, open=True), None)
    incidents = load_incidents(database, {*newest[-limit:], *still_open})
    incidents.sort(key=lambda incident: incident.start, reverse=True)
    return Contents(
        open=sorted((one for one in incidents if one.end is None), key=lambda one: -one.size),
        ended=[incident for incident in incidents if incident.end is not None],
        is_cut_short=len(newest) > limit,
        series=database.query("SELECT count(*) FROM series WHERE skipped = ''")[0][0],
        last_run=load_last_run(database),
        standings=Standings(database, now, zone),
        now=now,
    )
