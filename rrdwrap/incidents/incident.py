"""Related events, told as one."""

import os
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from rrdwrap.events.event import Event, Kind, Pattern, Severity, rank
from rrdwrap.incidents.grouping import host_key
from rrdwrap.incidents.importance import by_importance, severity_of
from rrdwrap.systems.model import short_host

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
    severity: Severity
    tally: tuple[tuple[Kind, int], ...]
    """The number of series by kind, the commonest first."""
    scope: str
    series: tuple[Event, ...]
    """An event for each series, the one that matters most first."""

    @property
    def leaders(self) -> tuple[Event, ...]:
        return self.series[:MOST_LEADERS]

    @property
    def size(self) -> int:
        return len(self.series)

    @property
    def kind(self) -> Kind:
        return self.tally[0][0]

    @property
    def pattern(self) -> Pattern:
        return max(self.series, key=lambda event: rank(event.severity)).pattern

    @property
    def title(self) -> str:
        """How many series moved which way, and where."""
        if self.size == 1:
            return f"{self.series[0].label or self.series[0].file} {_WORDS[self.kind]}"
        parts = [f"{count:,} {_WORDS[kind]}" for kind, count in self.tally]
        parts[0] = parts[0].replace(" ", " series ", 1)
        listed = " and ".join(filter(None, (", ".join(parts[:-1]), parts[-1])))
        return f"{listed} on {self.scope}"

    def as_dict(self) -> dict[str, Any]:
        stored = ("id", "start", "detected_at", "end", "history", "scope")
        names = (*stored, "size", "kind", "title", "severity", "pattern")
        leaders = [event.as_dict() for event in self.leaders]
        return {name: getattr(self, name) for name in names} | {"leaders": leaders}


def incident_of(identifier: str, members: Sequence[Event]) -> Incident:
    """The incident for someone who hears of these members. It has ended when they have."""
    telling = without_explained_gaps(members)
    # The gaps that a stale file shows on its return say nothing new.
    stopped = {event.file for event in telling if not event.ds}
    series: dict[tuple[str, str], Event] = {}
    for event in by_importance([e for e in telling if not (e.ds and e.file in stopped)]):
        series.setdefault((event.file, event.ds), event)
    tally = Counter(event.kind for event in series.values())
    ends = [event.end for event in members if event.end is not None]
    return Incident(
        id=identifier,
        start=min(event.start for event in members),
        detected_at=min(event.detected_at for event in members),
        end=max(ends) if len(ends) == len(members) else None,
        history=all(event.history for event in members),
        severity=severity_of(members),
        tally=tuple(sorted(tally.items(), key=lambda pair: (-pair[1], pair[0]))),
        scope=scope_of(members),
        series=tuple(series.values()),
    )


def by_incident(events: Iterable[Event]) -> dict[str, list[Event]]:
    """These events by their incident's id. One that has none yet stands alone."""
    groups: dict[str, list[Event]] = {}
    for event in events:
        groups.setdefault(event.incident or event.id, []).append(event)
    return groups


def scope_of(events: Sequence[Event]) -> str:
    """Their host's name, or the number of their hosts."""
    hosts = {host_key(event.file, event.host) for event in events}
    if len(hosts) > 1:
        return f"{len(hosts):,} hosts"
    return short_host(events[0].host) or os.path.basename(hosts.pop()) or "/"


def without_explained_gaps(events: Sequence[Event]) -> list[Event]:
    """A target that loses every ping has no latency. The loss is the news, and not that gap."""
    lossy = {event.file for event in events if event.kind == "rise" and event.unit == "%"}
    return [event for event in events if event.kind != "gap" or event.file not in lossy]
