"""The one table that gives every event its severity."""

import dataclasses

from rrdwrap.events.event import Event, Severity, rank
from rrdwrap.verdict.signs import Sign


def graded(event: Event, signs: Sign = Sign.NONE, least: Severity = "notice") -> Event:
    """The event with the severity that its signs call for, unless that is below `least`."""
    severity: Severity = "warning"
    reason = ""
    if event.role != "main":
        severity, reason = "notice", "The series is a detail."
    elif Sign.WHOLE_HOST in signs:
        severity, reason = "critical", "Every file of the host has stopped."
    if rank(severity) < rank(least):
        return event
    return dataclasses.replace(event, severity=severity, reason=reason)
