"""Incidents in words."""

from datetime import datetime, tzinfo

from rrdwrap.incidents.incident import Incident
from rrdwrap.times import format_duration
from rrdwrap.wording.text import describe_event, printable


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
