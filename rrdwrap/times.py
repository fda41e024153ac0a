"""Durations and moments, as people type and read them."""

import re
import time
from datetime import datetime, timedelta, tzinfo
from typing import NewType

from rrdwrap.errors import UsageError

Duration = NewType("Duration", int)
"""Whole seconds. A setting of this type is typed as `90s`, `3h` or `1d12h`."""

MINUTE, HOUR, DAY, WEEK = 60, 3600, 86400, 604800
LONGEST = 1000 * 365 * DAY
_LONGEST_TEXT = 64

_UNITS = {
    name: seconds
    for seconds, names in {
        1: "s sec secs second seconds",
        MINUTE: "m min mins minute minutes",
        HOUR: "h hr hrs hour hours",
        DAY: "d day days",
        WEEK: "w wk week weeks",
        30 * DAY: "mon month months",
        365 * DAY: "y yr year years",
    }.items()
    for name in names.split()
}
_TERM = re.compile(r"([0-9]+(?:\.[0-9]+)?) *([a-z]+) *")
_RELATIVE = re.compile(r"(now|today|midnight|yesterday|tomorrow) *(?:([-+]) *(.+)|(\d\d?):(\d\d))?")
_DAYS_AHEAD = {"today": 0, "midnight": 0, "yesterday": -1, "tomorrow": 1}


def parse_duration(text: str | float) -> Duration:
    """Read `3h`, `1d12h`, `90 minutes` or a bare number of seconds."""
    words = str(text).strip().lower()
    seconds = -1.0
    if len(words) <= _LONGEST_TEXT:
        terms = _TERM.findall(words)
        if re.fullmatch(r"[0-9]+(\.[0-9]+)?", words):
            seconds = float(words)
        elif terms and not _TERM.sub("", words) and all(unit in _UNITS for _, unit in terms):
            seconds = sum(float(number) * _UNITS[unit] for number, unit in terms)
    if not 0 <= seconds <= LONGEST:
        shown = str(text)[:_LONGEST_TEXT]
        raise UsageError(f"{shown!r} is not a duration. Write it like 90s, 15m, 3h, 2d or 1w")
    return Duration(round(seconds))


def parse_time(text: str, now: float | None = None, zone: tzinfo | None = None) -> int:
    """Read a moment as unix seconds. A bare duration means that long ago."""
    now = time.time() if now is None else now
    try:
        if len(text) <= _LONGEST_TEXT:
            moment = int(_moment(text.strip(), now, zone))
            if abs(moment) <= LONGEST:
                return moment
    except (ValueError, OverflowError, OSError):
        pass
    raise UsageError(
        f"{text[:_LONGEST_TEXT]!r} is not a time. Write it like 3d, yesterday, now-2h, "
        "2026-03-01, '2026-03-01 14:30' or unix seconds"
    )


def _moment(text: str, now: float, zone: tzinfo | None) -> float:
    words = text.lower()
    # Eight digits are a date, as in rrdtool; no RRD holds unix times that small.
    if re.fullmatch(r"@?[0-9]+(\.[0-9]+)?", words) and not re.fullmatch(r"(19|20)\d{6}", words):
        return float(words.lstrip("@"))
    if re.fullmatch(r"\d\d?:\d\d", words):
        words = f"today {words}"
    if match := _RELATIVE.fullmatch(words):
        anchor, sign, offset, hour, minute = match.groups()
        if anchor != "now" or hour:
            day = datetime.fromtimestamp(now, zone) + timedelta(_DAYS_AHEAD.get(anchor, 0))
            clock = day.replace(hour=int(hour or 0), minute=int(minute or 0), second=0)
            now = clock.replace(microsecond=0).timestamp()
        return now + (int(f"{sign}1") * parse_duration(offset) if sign else 0)
    if re.match(r"\d{4}-\d\d-\d\d|\d{8}", text):
        stamp = datetime.fromisoformat(text.upper())
        return (stamp if stamp.tzinfo else stamp.replace(tzinfo=zone)).timestamp()
    return now - parse_duration(words.removeprefix("-").removesuffix("ago"))


def format_duration(seconds: float, parts: int = 2) -> str:
    """Write the largest units, as in `1d12h`. Four parts are exact."""
    left = round(seconds)
    terms: list[str] = []
    for size, unit in ((DAY, "d"), (HOUR, "h"), (MINUTE, "m"), (1, "s")):
        count, left = divmod(left, size)
        if count or terms:
            terms.append(f"{count}{unit}" if count else "")
    return "".join(terms[:parts]) or "0s"


def format_time(moment: float, zone: tzinfo | None = None) -> str:
    """Local time to the minute."""
    return f"{datetime.fromtimestamp(moment, zone):%Y-%m-%d %H:%M}"
