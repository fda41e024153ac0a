"""Incidents as people are told of them, in messages, tables and the report."""

import os
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from rrdwrap.events import Event
from rrdwrap.events.incident import Incident
from rrdwrap.events.incident_hosts import host_of
from rrdwrap.store import Database
from rrdwrap.store.incidents import MOST_LEADERS, incident_events, load_incidents

_WORDS = {"drop": "down", "rise": "up", "gap": "without data", "stale": "not updated"}


@dataclass(frozen=True, kw_only=True)
class Told(Incident):
    """Some or all of an incident. `tally` counts its series by kind, the commonest first."""

    tally: tuple[tuple[str, int], ...]

    @property
    def title(self) -> str:
        if len(self.tally) == 1:
            return super().title
        first, *others, last = (f"{count:,} {_WORDS[kind]}" for kind, count in self.tally)
        listed = ", ".join([first.replace(" ", " series ", 1), *others])
        return f"{listed} and {last} on {self.scope}"


def without_explained_gaps(events: Sequence[Event]) -> list[Event]:
    """A target that loses every ping has no latency. The loss is the news, and not that gap."""
    lossy = {event.file for event in events if event.kind == "rise" and event.unit == "%"}
    return [event for event in events if event.kind != "gap" or event.file not in lossy]


def tell(incident: Incident, members: Sequence[Event]) -> Told:
    """The incident for someone who hears of these members. It has ended when they have."""
    series: dict[tuple[str, str], Event] = {}
    # The gaps that a stale file shows on its return say nothing new.
    for event in sorted(without_explained_gaps(members), key=lambda e: (bool(e.ds), _rank(e))):
        if (event.file, "") not in series:
            series.setdefault((event.file, event.ds), event)
    tally = Counter(event.kind for event in series.values())
    ranked = sorted(series.values(), key=lambda e: (-tally[e.kind], e.kind, _rank(e)))
    hosts = {host_of(event.file) for event in members}
    ends = [event.end for event in members if event.end is not None]
    return Told(
        id=incident.id,
        start=min(event.start for event in members),
        detected_at=incident.detected_at,
        end=max(ends) if len(ends) == len(members) else None,
        history=incident.history,
        size=len(series),
        kind=ranked[0].kind,
        scope=f"{len(hosts):,} hosts" if len(hosts) > 1 else os.path.basename(hosts.pop()) or "/",
        leaders=tuple(ranked[:MOST_LEADERS]),
        tally=tuple((kind, tally[kind]) for kind in dict.fromkeys(e.kind for e in ranked)),
    )


def load_told(database: Database, ids: Iterable[str]) -> list[Incident]:
    """These incidents with all their members, in order of detection."""
    return [
        tell(incident, incident_events(database, incident.id)) if incident.size > 1 else incident
        for incident in load_incidents(database, ids)
    ]


def _rank(event: Event) -> tuple[float, int, str, str]:
    return -(event.opening_score or 0), event.start, event.file, event.ds
