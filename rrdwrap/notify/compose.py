"""Puts incidents into the words of a message."""

import dataclasses
import secrets
import time
from collections.abc import Sequence
from datetime import tzinfo

from rrdwrap.events import Event
from rrdwrap.incidents.incident import Incident
from rrdwrap.incidents.message import Message, host_name
from rrdwrap.wording.incidents import describe_incident
from rrdwrap.wording.text import describe_event, printable

_MOST_LINES = 20


def opening(incidents: Sequence[Incident], zone: tzinfo | None, again: bool = False) -> Message:
    """The opening of one incident, or a summary of several.

    `again` is for a channel that has already had the first one's closing.
    """
    opened = [
        dataclasses.replace(incident, end=None, series=tuple(map(Event.as_opened, incident.series)))
        for incident in incidents
    ]
    first = opened[0]
    thread = f"{first.id}-{first.leaders[0].id[:6]}" if again else first.id
    if len(opened) > 1:
        thread, labels = f"storm-{thread}", {"kind": "storm"}
        title = f"Storm: {len(opened):,} more incidents opened, too many to send one by one"
    else:
        title = f"Alert: {describe_incident(first, zone)}"
        leader = first.leaders[0]
        labels = {"kind": first.kind, "file": leader.file, "ds": leader.ds, "series": leader.label}
    return Message(
        type="open",
        thread=thread,
        title=title,
        text=_details(opened, zone),
        start=min(incident.start for incident in opened),
        size=sum(incident.size for incident in opened),
        incidents=tuple(incident.id for incident in opened),
        events=_leaders(opened),
        labels={name: printable(value) for name, value in labels.items() if value},
    )


def closing(opened: Message, incidents: Sequence[Incident], zone: tzinfo | None) -> Message:
    """What ends that opening's thread. `incidents` lacks those that have expired."""
    closed = dataclasses.replace(opened, type="close", end=int(time.time()))
    if not incidents:
        return dataclasses.replace(closed, title=f"Ended: {opened.title.partition(': ')[2]}")
    if len(opened.incidents) > 1:
        title = f"Ended: all {len(opened.incidents):,} incidents of the storm"
    else:
        title = f"{_outcome(incidents[0])}: {describe_incident(incidents[0], zone)}"
    return dataclasses.replace(
        closed,
        title=title,
        text=_details(incidents, zone),
        end=max(incident.end or 0 for incident in incidents),
        size=sum(incident.size for incident in incidents),
        events=_leaders(incidents),
    )


def trial(channel: str) -> Message:
    """What `rrdwrap notify --test` sends."""
    return Message(
        type="test",
        thread=secrets.token_hex(6),
        title=f"Test: rrdwrap on {host_name()} can reach its channel {channel}",
        text="Nothing is wrong. Someone ran `rrdwrap notify --test`.",
        start=int(time.time()),
    )


def _outcome(incident: Incident) -> str:
    outcomes = {event.outcome for event in incident.leaders}
    if outcomes == {"adopted"}:
        return "No longer expected back" if incident.kind in ("gap", "stale") else "New normal"
    return "Recovered" if outcomes == {"recovered"} else "Ended"


def _leaders(incidents: Sequence[Incident]) -> tuple[Event, ...]:
    if len(incidents) == 1:
        return incidents[0].leaders
    return tuple(incident.leaders[0] for incident in incidents[:_MOST_LINES])


def _details(incidents: Sequence[Incident], zone: tzinfo | None) -> str:
    first = incidents[0]
    if len(incidents) > 1:
        lines = [f"{item.id} {describe_incident(item, zone)}" for item in incidents[:_MOST_LINES]]
        left, command = len(incidents) - len(lines), "rrdwrap events --by incident"
    else:
        lines = [describe_event(event, zone) for event in first.leaders if first.size > 1]
        left, command = first.size - len(first.leaders), f"rrdwrap events --incident {first.id}"
    if left:
        lines.append(f"and {left:,} more")
    if not lines:
        leader = first.leaders[0]
        lines.append(
            printable(f"File: {leader.file}" + f", data source {leader.ds}" * bool(leader.ds))
        )
    return "\n".join([*lines, "", f"On {host_name()}, see: {command}"])
