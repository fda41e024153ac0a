"""A message's one line: severity, place and trouble, short enough for a phone's lock screen."""

from collections.abc import Sequence
from datetime import datetime, tzinfo

from rrdwrap.events import Event
from rrdwrap.incidents.incident import Incident
from rrdwrap.times import DAY, HOUR, format_duration
from rrdwrap.wording.text import fell_first

LONGEST = 78
_SHORTEST_PLACE = 24
_NOT_RECOVERED = {
    "acknowledged": "acknowledged",
    "expired": "open for 30 days",
    "removed": "file is gone",
    None: "not expected back",
}


def subject(word: str, place: str, rest: str, aside: str = "") -> str:
    """`WORD place` and the rest. To fit, the aside goes first, and then the middle of the name."""
    if len(line := f"{word} {place}{rest}{aside}") <= LONGEST:
        return line
    room = max(_SHORTEST_PLACE, LONGEST - len(word) - 1 - len(rest))
    if len(place) > room:
        head = (room - 3) * 3 // 5
        place = f"{place[:head]}...{place[head + 3 - room :]}"
    line = f"{word} {place}{rest}"
    return line if len(line) <= LONGEST else f"{line[: LONGEST - 3]}..."


def since(alike: Sequence[Event], now: float, zone: tzinfo | None) -> str:
    """When the trouble of these events began, as briefly as is clear."""
    if alike[0].pattern == "filling":
        return ""
    start = min(event.start for event in alike)
    form = "%H:%M" if now - start < 20 * HOUR else "%a %H:%M" if now - start < 6 * DAY else "%d %b"
    lead = ", down" if fell_first(alike[0]) else ""
    return f"{lead} since {datetime.fromtimestamp(start, zone):{form}}"


def closing_subject(incident: Incident, place: str, trouble: str) -> str:
    """Only what has recovered is said to have."""
    lasting = [event for event in incident.series if event.outcome != "recovered"]
    if not lasting:
        length = format_duration((incident.end or 0) - incident.start)
        return subject("RECOVERED", place, f" after {length}", f" (was: {trouble})")
    lost = [event for event in lasting if event.ending or event.kind in ("gap", "stale")]
    if len(lasting) < incident.size:
        recovered = f"{incident.size - len(lasting):,} of {incident.size:,} series recovered"
        return subject("CLOSED", incident.scope, f": only {recovered}")
    if not lost:
        return subject("NEW NORMAL", place, f": {trouble}")
    why = _NOT_RECOVERED[lost[0].ending]
    return subject("CLOSED", place, f": not recovered, {why}", f" (was: {trouble})")
