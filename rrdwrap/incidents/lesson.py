"""What a false alarm teaches about later events of its series."""

import dataclasses

from rrdwrap.events.event import Event, rank
from rrdwrap.times import HOUR

# An event is clearly larger than a false alarm if it goes this much further, or lasts this much
# longer and an hour more.
FURTHER, LONGER = 1.5, 2
# A small step can take these much nearer to the end, which only their severity shows.
_GRADED_BY_NEARNESS = ("filling", "limit")


def resembles(event: Event, false_alarm: Event, now: float) -> bool:
    """Whether a later event of the same series is the same again, and not clearly larger."""
    return (
        event.start > false_alarm.start
        and event.kind == false_alarm.kind
        and _family(event) == _family(false_alarm)
        and not (event.pattern in _GRADED_BY_NEARNESS and _is_graver(event, false_alarm))
        and _size(event) <= FURTHER * _size(false_alarm)
        and _length(event, now) <= LONGER * _length(false_alarm, now) + HOUR
    )


def quieted(event: Event, false_alarm: Event) -> Event:
    reason = f"It is like event {false_alarm.id}, which was marked false, and not clearly larger."
    return dataclasses.replace(event, severity="notice", reason=reason, excused=True)


def _family(event: Event) -> str:
    """A surge is far beyond anything recent, so the same again a day later is found as a shift."""
    return "shift" if event.pattern == "surge" else event.pattern


def _is_graver(event: Event, other: Event) -> bool:
    return rank(event.severity) > rank(other.severity)


def _size(event: Event) -> float:
    """A fall is measured as a share, since by night even a total one is a small amount."""
    worst = event.value if event.worst is None else event.worst
    if worst is None or event.baseline is None:
        return 0
    is_share = event.kind == "drop" and event.baseline
    return abs((worst - event.baseline) / (event.baseline if is_share else 1))


def _length(event: Event, now: float) -> float:
    return (now if event.end is None else event.end) - event.start
