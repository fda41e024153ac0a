"""Puts incidents into the words of a message."""

import dataclasses
import secrets
import time
from collections.abc import Sequence

from rrdwrap.config import Config
from rrdwrap.config.notify import Channel
from rrdwrap.events.event import Severity, rank
from rrdwrap.incidents.importance import by_importance
from rrdwrap.incidents.incident import MOST_LEADERS, Incident
from rrdwrap.incidents.message import Message, host_name
from rrdwrap.notify.advice import Advice
from rrdwrap.notify.selection import routed
from rrdwrap.notify.subject_line import closing_subject, since, subject
from rrdwrap.store import Database, outbox
from rrdwrap.store.descriptions import count_main
from rrdwrap.store.incidents import incident_events
from rrdwrap.wording.incidents import describe_incident, like_the_leader, place_and_trouble
from rrdwrap.wording.text import describe_event, printable

_MOST_LINES = 20


class Composer:
    """Words one channel's messages. Several incidents in one message are a storm's summary."""

    def __init__(self, database: Database, config: Config, channel: Channel, now: float) -> None:
        self.database, self.config, self.channel, self.now = database, config, channel, now
        self.zone, self.advice = config.zone, Advice(config)

    def opening(self, incidents: Sequence[Incident], again: bool = False) -> Message:
        """`again` is for a channel that has already had the first one's closing."""
        opened = [_as_opened(incident) for incident in incidents]
        first, leader = opened[0], opened[0].series[0]
        thread = f"{first.id}-{leader.id[:6]}" if again else first.id
        labels = {"kind": first.kind, "file": leader.file, "ds": leader.ds, "series": leader.label}
        labels["host"] = leader.host
        if len(opened) > 1:
            thread, labels = f"storm-{thread}", {"kind": "storm"}
        message = Message(
            type="open",
            thread=thread,
            severity=_highest(opened),
            title=self._subject(opened, is_over=all(each.end for each in incidents)),
            text="",
            start=min(incident.start for incident in opened),
            incidents=tuple(incident.id for incident in opened),
            labels={name: printable(value) for name, value in labels.items() if value},
            own_labels=self.channel.labels,
        )
        lead = ""
        if len(opened) > 1:
            lead = f"{len(opened):,} more incidents opened, too many to send one by one."
        elif incidents[0].end is not None:
            lead = "It was over before the job saw it, so its closing follows."
        return self._about(opened, message, lead)

    def update(self, last: Message, incidents: Sequence[Incident]) -> Message:
        """`last` is the thread's opening, or its newest update."""
        severity = max(last.severity, _highest(incidents), key=rank)
        lead = f"It has got worse, and has {sum(each.size for each in incidents):,} series."
        if severity != last.severity:
            lead = f"It has got worse: it was a {last.severity}, and is {_named(severity)}."
        message = dataclasses.replace(
            last,
            type="update",
            number=outbox.next_number(self.database, self.channel.name, last.thread),
            severity=severity,
            was=last.severity if severity != last.severity else None,
            title=self._subject(incidents, "now "),
        )
        return self._about(incidents, message, lead)

    def reminder(self, last: Message, incidents: Sequence[Incident]) -> Message:
        message = dataclasses.replace(
            last,
            type="reminder",
            number=outbox.next_number(self.database, self.channel.name, last.thread),
            severity="critical",
            was=None,
            title=self._subject(incidents, word="STILL CRITICAL"),
        )
        return self._about(incidents, message, "Nobody has acknowledged this yet.")

    def closing(self, last: Message, incidents: Sequence[Incident]) -> Message:
        """What ends that thread. `incidents` lacks those whose events have been deleted."""
        end = max((incident.end or 0 for incident in incidents), default=int(self.now))
        message = dataclasses.replace(last, type="close", number=0, was=None, end=end)
        if self.channel.type != "alertmanager":  # to which another severity is another alert
            severities = (last.severity, *(incident.severity for incident in incidents))
            message = dataclasses.replace(message, severity=max(severities, key=rank))
        if not incidents:
            title = subject("CLOSED", "", f"and no longer on record: {last.title}".lstrip())
            return dataclasses.replace(message, title=title)
        if len(last.incidents) > 1:
            whole = sum(all(e.outcome == "recovered" for e in each.series) for each in incidents)
            title = f"CLOSED storm: {whole:,} of {len(last.incidents):,} incidents recovered"
        else:
            title = closing_subject(incidents[0], *self._place_and_trouble(incidents[0]))
        return self._about(incidents, dataclasses.replace(message, title=title))

    def _subject(
        self, incidents: Sequence[Incident], lead: str = "", word: str = "", is_over: bool = False
    ) -> str:
        first = max(incidents, key=lambda each: (rank(each.severity), each.size))
        place, trouble = self._place_and_trouble(first)
        word, alike = word or first.severity.upper(), like_the_leader(first)
        if len(incidents) > 1:
            return subject(word, place, f": {lead}{trouble} (+{len(incidents) - 1:,} incidents)")
        others = first.size - len(alike)
        when = " (already over)" if is_over else since(alike, self.now, self.zone)
        return subject(
            word, place, f": {lead}{trouble}{when}", f" (+{others:,} more)" * (others > 0)
        )

    def _place_and_trouble(self, incident: Incident) -> tuple[str, str]:
        alike, ports = like_the_leader(incident), 0
        if len(alike) > 1 and len({event.host for event in alike}) == 1:
            ports = count_main(self.database, alike[0].host, "traffic").things
        return place_and_trouble(incident, self.now, ports)

    def _about(self, incidents: Sequence[Incident], message: Message, lead: str = "") -> Message:
        """The message with its details."""
        first, lines = incidents[0], [lead, ""] * bool(lead)
        if len(incidents) > 1:
            listed = sorted(incidents, key=lambda each: -rank(each.severity))[:_MOST_LINES]
            events, link = tuple(each.series[0] for each in listed), self.advice.link()
            lines += [
                f"{i.id} {i.severity} {describe_incident(i, self.zone, self.now)}" for i in listed
            ]
            lines += _and_more(len(incidents) - len(listed))
            commands = {"List them": f"events --by incident --since {message.start}"}
        else:
            events, link = first.leaders, self.advice.link(first.id)
            lines += self._details(first)
            commands = _commands(first)
        return dataclasses.replace(
            message,
            text="\n".join([*lines, *self.advice.lines(link, commands)]),
            url=link,
            size=sum(incident.size for incident in incidents),
            events=events,
        )

    def _details(self, incident: Incident) -> list[str]:
        leader = incident.series[0]
        listed = sorted(incident.series, key=lambda event: event.outcome == "recovered")
        lines = [describe_event(event, self.zone, self.now) for event in listed[:MOST_LEADERS]]
        lines += _and_more(incident.size - len(incident.leaders))
        if incident.severity != leader.severity:
            lines += ["", "Each of these is small, but many have moved together."]
        elif leader.reason and incident.end is None:
            lines += ["", printable(leader.reason)]
        told = {event.file for event in incident.series}
        members = routed(self.database, self.channel, incident_events(self.database, incident.id))
        others = [event for event in members if event.end is None and event.file not in told]
        # A notice may explain the trouble of its own host, but is no news once that is over.
        hint = leader.host if incident.end is None else None
        if others := by_importance([e for e in others if e.severity != "notice" or e.host == hint]):
            such_as = describe_event(others[0], self.zone, self.now)
            heading = "At the same time" if incident.end is None else "Still open"
            lines += ["", f"{heading}: {such_as}", *_and_more(len(others) - 1)]
        if incident.size == 1:
            source = f", data source {leader.ds}" * bool(leader.ds)
            lines += ["", printable(f"File: {leader.file}{source}")]
        return lines


def trial(channel: str, config: Config) -> Message:
    """What `rrdwrap notify --test` sends."""
    link = Advice(config).link()
    return Message(
        type="test",
        thread=secrets.token_hex(6),
        title=f"Test: rrdwrap on {host_name()} can reach its channel {channel}",
        text="Nothing is wrong. Someone ran `rrdwrap notify --test`." + f"\n\n{link}" * bool(link),
        url=link,
        start=int(time.time()),
    )


def _as_opened(incident: Incident) -> Incident:
    """Without the endings, and the levels that they came back to."""
    series = (
        dataclasses.replace(
            event,
            end=None,
            outcome=None,
            ending=None,
            score=event.opening_score,
            latest=event.latest if event.end is None else None,
            full_at=event.full_at if event.end is None else None,
        )
        for event in incident.series
    )
    return dataclasses.replace(incident, end=None, series=tuple(series))


def _commands(incident: Incident) -> dict[str, str]:
    show = f"--incident {incident.id}" if incident.size > 1 else incident.series[0].id
    commands = {"See more": f"events {show}"}
    if incident.end is None:
        commands["Say that it is in hand"] = f"ack {incident.id}"
    elif all(event.ending is None for event in incident.series):
        commands["If it was a false alarm, quiet others like it"] = f"mark {incident.id} --false"
    return commands


def _highest(incidents: Sequence[Incident]) -> Severity:
    return max((incident.severity for incident in incidents), key=rank)


def _named(severity: Severity) -> str:
    return severity if severity == "critical" else f"a {severity}"


def _and_more(count: int) -> list[str]:
    return [f"and {count:,} more"] * (count > 0)
