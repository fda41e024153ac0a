"""Related events, told as one."""

import os
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from rrdwrap.events.event import Event, Kind
from rrdwrap.systems.hosts import host_of

MOST_LEADERS = 5
_WORDS = {"drop": "down", "rise": "up", "gap": "without data", "stale": "not updated"}


@dataclass(frozen=True, kw_only=True)
class Incident:
    """Latecomers may change any field but `id`. See docs/reference/incidents.md."""

    id: str
    start: int
    detected_at: int
    end: int | None
    history: bool
    tally: tuple[tuple[Kind, int], ...]
    """The number of series by kind, the commonest first."""
    scope: str
    leaders: tuple[Event, ...]

    @property
    def size(self) -> int:
        return sum(count for _, count in self.tally)

    @property
    def kind(self) -> Kind:
        return self.tally[0][0]

    @property
    def title(self) -> str:
        """What happened and where, without times."""
        if self.size == 1:
            return f"{self.leaders[0].label or self.leaders[0].file} {_WORDS[self.kind]}"
        parts = [f"{count:,} {_WORDS[kind]}" for kind, count in self.tally]
        parts[0] = parts[0].replace(" ", " series ", 1)
        listed = " and ".join(filter(None, (", ".join(parts[:-1]), parts[-1])))
        return f"{listed} on {self.scope}"

    def as_dict(self) -> dict[str, Any]:
        fields = {name: value for name, value in vars(self).items() if name != "tally"}
        leaders = [event.as_dict() for event in self.leaders]
        derived = {"size": self.size, "kind": self.kind, "title": self.title}
        return fields | derived | {"leaders": leaders}


def incident_of(identifier: str, members: Sequence[Event]) -> Incident:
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
    return Incident(
        id=identifier,
        start=min(event.start for event in members),
        detected_at=min(event.detected_at for event in members),
        end=max(ends) if len(ends) == len(members) else None,
        history=all(event.history for event in members),
        tally=tuple((kind, tally[kind]) for kind in dict.fromkeys(e.kind for e in ranked)),
        scope=f"{len(hosts):,} hosts" if len(hosts) > 1 else os.path.basename(hosts.pop()) or "/",
        leaders=tuple(ranked[:MOST_LEADERS]),
    )


def without_explained_gaps(events: Sequence[Event]) -> list[Event]:
    """A target that loses every ping has no latency. The loss is the news, and not that gap."""
    lossy = {event.file for event in events if event.kind == "rise" and event.unit == "%"}
    return [event for event in events if event.kind != "gap" or event.file not in lossy]


def _rank(event: Event) -> tuple[float, int, str, str]:
    return -(event.opening_score or 0), event.start, event.file, event.ds
