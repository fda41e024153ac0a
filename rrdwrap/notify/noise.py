"""The series that have most events, and the rules that would quiet them."""

import json
import math
from collections import defaultdict
from collections.abc import Sequence

from rrdwrap.events import Event
from rrdwrap.times import HOUR, format_duration

NOISY = 3
"""A series with this many events is noisy."""
_MARGIN = 1.2
# A rule that lets only a greater fall through would hide an outage too.
_DEEPEST_FALL = 0.9
_LARGEST_RISE = 9
_LONGEST_WAIT, _QUARTER_HOUR = 6 * HOUR, HOUR // 4
_CHANGES_OF_LEVEL = ("shift", "surge", "flapping", "outage")


def noisiest(events: Sequence[Event]) -> list[list[Event]]:
    """The events of each noisy series. Those that people were told of count first."""
    series = defaultdict(list)
    for event in events:
        if event.kind in ("drop", "rise"):  # a poller's gaps are not for a rule to hide
            series[event.file, event.ds].append(event)
    noisy = [group for group in series.values() if len(group) >= NOISY]
    return sorted(
        noisy, key=lambda g: (-sum(e.severity != "notice" for e in g), -len(g), g[0].file)
    )


def quieting_rule(events: Sequence[Event], now: float) -> list[str]:
    """The lines of the mildest rule that leaves out these events of one series."""
    last = events[-1]
    lines = ["[[rule]]", f"match = {_quoted(last.file)}", f"ds = {_quoted(last.ds)}"]
    if past_limits := [e for e in events if e.pattern == "limit" and e.worst is not None]:
        lines += _wider_limits(past_limits)
    others = [event for event in events if event not in past_limits]
    return [*lines, _remedy(others, now)] if others else lines


def _wider_limits(events: Sequence[Event]) -> list[str]:
    ends = []
    for kind, sign in (("drop", -1), ("rise", 1)):
        levels = (sign * (e.worst or 0) * e.scale for e in events if e.kind == kind)
        worst = max(levels, default=None)
        ends.append("" if worst is None else _round(sign * (worst + (_MARGIN - 1) * abs(worst))))
    keys = ["warning", *["critical"] * any(event.severity == "critical" for event in events)]
    return [f'{key} = "{":".join(ends)}"' for key in keys]


def _remedy(events: Sequence[Event], now: float) -> str:
    if all(event.pattern in _CHANGES_OF_LEVEL for event in events):
        change = _MARGIN * max(map(_largest_change, events))
        may_die = any(e.kind == "drop" or e.quantity in ("", "traffic") for e in events)
        if change <= (_DEEPEST_FALL if may_die else _LARGEST_RISE):
            return f'min_change = "{math.ceil(change * 20) * 5}%"'
        longest = _MARGIN * max((event.end or now) - event.start for event in events)
        if longest <= _LONGEST_WAIT:
            wait = format_duration(math.ceil(longest / _QUARTER_HOUR) * _QUARTER_HOUR)
            return f'min_duration = "{wait}"  # its alerts come that much later'
    if all((event.kind, event.quantity) == ("rise", "traffic") for event in events):
        return 'direction = "drop"  # only a fall is an event'
    if any(event.severity != "notice" for event in events):
        return 'role = "detail"  # its events become notices'
    return "skip = true  # it is not watched at all"


def _largest_change(event: Event) -> float:
    if not event.baseline or event.change is None:
        return math.inf
    worst = event.baseline if event.worst is None else event.worst
    return max(abs(event.change), abs(worst / event.baseline - 1))


def _round(number: float) -> str:
    return f"{float(f'{number:.2g}'):.15g}"


def _quoted(text: str) -> str:
    """A TOML string, with whatever cannot be shown spelt out."""
    quoted = json.dumps(text, ensure_ascii=False)
    return "".join(char if char.isprintable() else f"\\U{ord(char):08x}" for char in quoted)
