"""Numbers and events in words, and users' text made harmless to show."""

import math
from datetime import datetime, tzinfo

from rrdwrap.events import Event
from rrdwrap.times import format_duration

_PREFIXES = {-3: "n", -2: "µ", -1: "m", 0: "", 1: "k", 2: "M", 3: "G", 4: "T", 5: "P", 6: "E"}
_UNITS_WITH_PREFIXES = ("bit/s", "B/s", "B", "Hz", "W", "V", "A")
_LARGEST_SHARE = 10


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
    return f"{digits}{prefix} {unit}".rstrip()


def level(event: Event, number: float | None) -> str:
    """An event's baseline or value, in its unit."""
    return "" if number is None else quantity(number * event.scale, event.unit)


def describe_event(event: Event, zone: tzinfo | None = None) -> str:
    """One line: what, since when, how much and against what."""
    start = datetime.fromtimestamp(event.start, zone)
    when = f"since {start:%a %d %b %H:%M}"
    if event.end is not None:
        when = f"for {format_duration(event.end - event.start)} from {start:%a %d %b %H:%M}"
    words = {"drop": "down", "rise": "up", "gap": "no data", "stale": "not updated"}[event.kind]
    against = ""
    if event.value is not None and event.baseline is not None:
        against = f"against an expected {level(event, event.baseline)}"
    if against and (event.change is None or abs(event.change) >= _LARGEST_SHARE):
        # "up since Monday" would read as good news, and "up 99,900 %" says little.
        words += f" to {level(event, event.value)}"
    elif event.change is not None:
        words += f" {abs(event.change) * 100:,.0f} %"
        against = against and f"{level(event, event.value)} {against}"
    text = f"{event.label or event.file}: {words} {when}" + f", {against}" * bool(against)
    return printable(text)
