"""Related events, told as one."""

from dataclasses import dataclass
from datetime import datetime, tzinfo
from typing import Any

from rrdwrap.events.event import Event, Kind
from rrdwrap.outputs.text import describe_event, printable
from rrdwrap.times import format_duration

_WORDS = {"drop": "down", "rise": "up", "gap": "without data", "stale": "not updated"}


@dataclass(frozen=True, kw_only=True)
class Incident:
    """docs/incidents.md describes the fields. Latecomers may change any of them but `id`."""

    id: str
    start: int
    detected_at: int
    end: int | None
    history: bool
    size: int
    kind: Kind
    scope: str
    leaders: tuple[Event, ...]

    @property
    def title(self) -> str:
        """What happened and where, without times."""
        if self.size == 1:
            return f"{self.leaders[0].label or self.leaders[0].file} {_WORDS[self.kind]}"
        return f"{self.size:,} series {_WORDS[self.kind]} on {self.scope}"

    def as_dict(self) -> dict[str, Any]:
        leaders = [event.as_dict() for event in self.leaders]
        return vars(self) | {"title": self.title, "leaders": leaders}


def describe_incident(incident: Incident, zone: tzinfo | None = None) -> str:
    """One line: how many series, where and since when, and then the leading one in full."""
    leader = describe_event(incident.leaders[0], zone)
    if incident.size == 1:
        return leader
    start = f"{datetime.fromtimestamp(incident.start, zone):%a %d %b %H:%M}"
    when = f"since {start}"
    if incident.end is not None:
        when = f"for {format_duration(incident.end - incident.start)} from {start}"
    return f"{printable(incident.title)} {when}, led by {leader}"
