"""Numbers and events in words, and users' text made harmless to show."""

import math
import time
from datetime import datetime, tzinfo

from rrdwrap.events import Event
from rrdwrap.times import DAY, HOUR, MINUTE, format_duration

_PREFIXES = {-3: "n", -2: "µ", -1: "m", 0: "", 1: "k", 2: "M", 3: "G", 4: "T", 5: "P", 6: "E"}
_UNITS_WITH_PREFIXES = ("bit/s", "B/s", "B", "Hz", "W", "V", "A")
_LARGEST_SHARE = 10
# "Up 50 %" misleads on these scales, so their changes are given by the level.
_UNITS_WITHOUT_SHARES = ("%", "°C", "°F", "K", "dB", "dBm")
_QUANTITIES_WITHOUT_SHARES = ("temperature", "decibels")
_NEAR_ZERO = 0.1
_ENDINGS = {
    "acknowledged": "it was acknowledged",
    "expired": "it stayed open for 30 days",
    "removed": "its file is gone",
}


def printable(text: str) -> str:
    """Spell out control characters, so that a file's name cannot drive a terminal or end a line."""
    if text.isprintable():
        return text
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)


def quantity(number: float | None, unit: str = "") -> str:
    """Three significant digits, as in `310 Mbit/s`, `12.5 ms` or `1.2k`."""
    if number is None or not math.isfinite(number):
        return ""
    number = float(f"{number:.3g}")
    power = math.floor(math.log10(abs(number)) / 3) if number else 0
    if power not in _PREFIXES or (power < 0 if unit != "s" else power > 0) or unit == "%":
        power = 0
    digits, prefix = f"{number / 1000**power:g}", _PREFIXES[power]
    if unit in (*_UNITS_WITH_PREFIXES, "s"):
        return f"{digits} {prefix}{unit}"
    return f"{digits}{prefix}{' ' * (not unit.startswith('/'))}{unit}".rstrip()


def level(event: Event, number: float | None) -> str:
    """An event's baseline or value, in its unit."""
    return "" if number is None else quantity(number * event.scale, event.unit)


def describe_event(event: Event, zone: tzinfo | None = None, now: float | None = None) -> str:
    """One line: what, since when, how much against what, how it stands, and why it ended."""
    figures = "; ".join(filter(None, (_against(event), live_levels(event))))
    text = f"{event.label or event.file}: {trouble(event, now)}{_when(event, zone)}"
    text += f", {figures}" * bool(figures)
    if event.outcome == "adopted":
        text += f"; closed because {why_closed(event)}"
    return printable(text)


def trouble(event: Event, now: float | None = None) -> str:
    """What is wrong, in a few words: `dead`, `down 62 %`, `full in 9 hours`."""
    way = "down" if event.kind == "drop" else "up"
    worst = level(event, _worst(event))
    match event.pattern:
        case "missing":
            return "not updated" if event.kind == "stale" else "no data"
        case "outage" if event.kind == "drop" and _is_a_flow(event):
            return "dead"
        case "flapping":
            return "flapping"
        case "creep":
            return f"creeping {way}"
        case "filling":
            return _filling(event, time.time() if now is None else now)
        case "ceiling":
            return "cut off flat" + _at(level(event, event.value))
        case "frozen":
            return "stuck" + _at(level(event, event.value))
        case "limit":
            return f"{'under' if event.kind == 'drop' else 'over'} its limit"
        case "surge" | "outage" if worst and event.quantity == "loss":
            return f"at {worst}"
        case "surge" if worst:
            return f"surged to {worst}"
        case "outage" if worst:
            return f"{way} to {worst}"
    if is_share(event):
        return f"{way} {abs(event.change or 0) * 100:,.0f} %"
    # "up since Monday" would read as good news, and "up 99,900 %" says little.
    return way if event.value is None else f"{way} to {level(event, event.value)}"


def live_levels(event: Event) -> str:
    """As in `now 310 Mbit/s, at worst 0 bit/s`. What is much as the first level is left out."""
    first = _first_level(event)
    has_worsened = _differs(event.worst, first)
    parts = []
    if _differs(event.latest, first) or (has_worsened and event.latest is not None):
        word = "now" if event.end is None else "back to" if event.outcome == "recovered" else "last"
        parts.append(f"{word} {level(event, event.latest)}")
    if has_worsened and _differs(event.worst, event.latest):
        parts.insert(len(parts) * (event.end is None), f"at worst {level(event, event.worst)}")
    return ", ".join(parts)


def why_closed(event: Event) -> str:
    """Why a closed event ended, in words that can follow `because`."""
    if event.outcome == "recovered":
        return "it recovered"
    if event.ending:
        return f"{_ENDINGS[event.ending]}, without a recovery"
    if event.kind in ("gap", "stale"):
        return "it is not expected back"
    return "its level has lasted, and is taken as normal"


def time_left(seconds: float) -> str:
    """No more exact than a forecast can be: `40 minutes`, `9 hours`, `6 days`."""
    for size, unit in ((DAY, "days"), (HOUR, "hours")):
        if seconds >= 2 * size:
            return f"{seconds / size:.0f} {unit}"
    return f"{max(5, 5 * round(seconds / (5 * MINUTE)))} minutes"


def day_and_time(moment: float, zone: tzinfo | None) -> str:
    return f"{datetime.fromtimestamp(moment, zone):%a %d %b %H:%M}"


def period(start: int, end: int | None, zone: tzinfo | None) -> str:
    """`since Tue 03 Mar 14:05`, or `for 3h10m from Tue 03 Mar 14:05`."""
    if end is None:
        return f"since {day_and_time(start, zone)}"
    return f"for {format_duration(end - start)} from {day_and_time(start, zone)}"


def fell_first(event: Event) -> bool:
    """Whether it began as a lesser fall, so that its start is not when it died."""
    is_outage = event.pattern == "outage" and event.kind == "drop"
    return is_outage and event.change is not None and event.change > _NEAR_ZERO - 1


def _when(event: Event, zone: tzinfo | None) -> str:
    words = period(event.start, event.end, zone)
    if fell_first(event):
        fall = f", after a fall of {abs(event.change or 0) * 100:.0f} %"
        return (
            f"{fall} on {day_and_time(event.start, zone)}"
            if event.end is None
            else f"{fall}, in all {words}"
        )
    if event.pattern == "filling" and event.end is None and event.full_at:
        return f" ({day_and_time(event.full_at, zone)}), {_filling_verb(event)} {words}"
    return f" {words}"


def _against(event: Event) -> str:
    """The first level, unless `trouble` has said it, and what it is compared with."""
    value = level(event, _first_level(event))
    if not value or event.pattern in ("frozen", "missing"):
        return ""
    is_said = trouble(event, 0).endswith(f" {value}")
    limit, against = event.evidence.get("limit_passed"), ""
    if event.pattern == "limit" and isinstance(limit, int | float):
        against = f"against a limit of {level(event, limit)}"
    elif event.baseline is not None and event.pattern not in ("filling", "limit"):
        against = f"against an expected {level(event, event.baseline)}"
    if is_said:
        return against
    if fell_first(event):
        value = f"at first {value}"
    elif event.worst is not None and not _differs(event.worst, _first_level(event)):
        value = "at worst " * (event.end is not None or _differs(event.latest, event.worst)) + value
    return f"{value} {against}" if against else f"at {value.removeprefix('at ')}"


def _filling(event: Event, now: float) -> str:
    if event.end is not None or event.full_at is None:
        return _filling_verb(event)
    state = "used up" if event.kind == "drop" else "full"
    return (
        f"{state} in {time_left(event.full_at - now)}" if event.full_at > now else f"{state} by now"
    )


def _filling_verb(event: Event) -> str:
    return "running out" if event.kind == "drop" else "filling"


def is_share(event: Event) -> bool:
    """Whether its change is best given in per cent."""
    return (
        event.change is not None
        and abs(event.change) < _LARGEST_SHARE
        and event.unit not in _UNITS_WITHOUT_SHARES
        and event.quantity not in _QUANTITIES_WITHOUT_SHARES
    )


def _is_a_flow(event: Event) -> bool:
    return event.quantity == "traffic" or (not event.quantity and event.unit[-2:] in ("", "/s"))


def _differs(number: float | None, other: float | None) -> bool:
    return number is not None and not (
        other is not None and math.isclose(number, other, rel_tol=0.02)
    )


def _first_level(event: Event) -> float | None:
    """The one to give first. For most patterns it is the level at detection, as `change` is."""
    return _worst(event) if event.pattern in ("surge", "filling", "limit") else event.value


def _worst(event: Event) -> float | None:
    return event.value if event.worst is None else event.worst


def _at(words: str) -> str:
    return f" at {words}" * bool(words)
