"""Incidents in words."""

import re
from collections.abc import Sequence
from datetime import tzinfo

from rrdwrap.events import Event
from rrdwrap.incidents.grouping import host_key
from rrdwrap.incidents.incident import Incident, scope_of
from rrdwrap.wording.text import describe_event, fell_first, period, printable, trouble

_DIRECTION = re.compile(r" (?:traffic[ _])?(?:in|out|rx|tx|received|sent)$", re.IGNORECASE)
_FEWEST_COUNTED = 3
# What is said of several series at once, where one has its figures.
_TOGETHER = {
    "surge": "surging",
    "limit": "past their limits",
    "ceiling": "cut off flat",
    "frozen": "stuck",
}


def describe_incident(
    incident: Incident, zone: tzinfo | None = None, now: float | None = None
) -> str:
    """One line: where, what and since when, and then the leading series in full."""
    leader = describe_event(incident.series[0], zone, now)
    if incident.size == 1:
        return leader
    when = period(incident.start, incident.end, zone)
    ports = {port_of(event.file, event.label) for event in like_the_leader(incident)}
    # A headline would repeat the leader, or date an outage from the fall before it.
    if len(ports) == 1 or fell_first(incident.series[0]):
        return f"{leader} (+{incident.size - 1:,} more)"
    return f"{headline(incident, now)} {when}, led by {leader}"


def headline(incident: Incident, now: float | None = None) -> str:
    """The place and the trouble, without times: `sw1: 20 ports dead (+3 more)`."""
    place, words = place_and_trouble(incident, now)
    others = incident.size - len(like_the_leader(incident))
    return f"{place}: {words}" + f" (+{others:,} more)" * bool(others)


def place_and_trouble(
    incident: Incident, now: float | None = None, ports_on_host: int = 0
) -> tuple[str, str]:
    """Of the series that have the leader's trouble. With `ports_on_host`, it may say `all`."""
    leader, alike = incident.series[0], like_the_leader(incident)
    if len(alike) == 1:
        return printable(leader.label or leader.file), trouble(leader, now)
    count, things = len(alike), "series"
    if leader.kind == "stale" and leader.severity == "critical":
        return _hosts(alike), f"gone silent ({count:,} files)"
    if leader.kind == "stale":
        things = "files"
    elif all(event.quantity == "traffic" for event in alike):
        count, things = len({port_of(event.file, event.label) for event in alike}), "ports"
        if count == 1:
            return printable(_DIRECTION.sub("", leader.label)), trouble(leader, now)
    whole = "all " * (things == "ports" and count == ports_on_host and count > 2)
    return _hosts(alike), f"{whole}{count:,} {things} {_shared_trouble(alike)}"


def like_the_leader(incident: Incident) -> list[Event]:
    """The series that have the leading one's trouble, and are told of by their number."""

    def likeness(event: Event) -> tuple[object, ...]:
        return event.severity, event.pattern, event.kind, event.end is None

    wanted = likeness(incident.series[0])
    alike = [event for event in incident.series if likeness(event) == wanted]
    is_counted = alike[0].kind == "stale" or all(event.quantity == "traffic" for event in alike)
    # A name and its figures say more than "2 series", and a disk's time left is the news.
    is_named = alike[0].pattern == "filling" or (len(alike) < _FEWEST_COUNTED and not is_counted)
    return alike[:1] if is_named else alike


def port_of(file: str, label: str) -> str:
    """What the two directions of a link share. Some systems keep each in its own file."""
    return _DIRECTION.sub("", label) if _DIRECTION.search(label) else file


def _hosts(alike: Sequence[Event]) -> str:
    """Two are named, and more are counted."""
    hosts = {host_key(event.file, event.host): event for event in alike}
    if len(hosts) > 2:
        return scope_of(alike)
    return printable(" and ".join(sorted(scope_of([event]) for event in hosts.values())))


def _shared_trouble(alike: Sequence[Event]) -> str:
    leader = alike[0]
    if leader.pattern in _TOGETHER:
        return _TOGETHER[leader.pattern]
    if leader.kind == "gap":
        return "without data"
    words = {trouble(event) for event in alike}
    if len(words) == 1:
        return words.pop()
    if leader.kind == "drop":
        return "near zero" if leader.pattern == "outage" else "lower than usual"
    return "higher than usual"
