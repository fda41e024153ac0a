"""Times at which some series are not to be heard of."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, datetime, tzinfo
from functools import lru_cache
from typing import Any

from rrdwrap.errors import UsageError
from rrdwrap.parsing.patterns import name_matches, series_matches
from rrdwrap.times import DAY, HOUR, MINUTE, WEEK

_DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_ALIASES = {"": "mon-sun", "day": "mon-sun", "daily": "mon-sun"}
_ALIASES |= {"weekday": "mon-fri", "weekend": "sat-sun"}
_HOURS = re.compile(r"(.*?) ?\b([0-9]{1,2}):([0-5][0-9])-([0-9]{1,2}):([0-5][0-9])")
_FIRST_MONDAY = 4 * DAY
_LONGEST_TEXT = 200


@dataclass(frozen=True, kw_only=True)
class Silence:
    """It holds from `start` until `end`, but with `every` only inside that weekly window."""

    id: int = 0
    pattern: str
    ds: str | None = None
    start: int | None = None
    end: int | None = None
    every: str | None = None
    maintenance: bool = False
    """Whether the detectors skip these times as well."""
    reason: str = ""
    author: str = ""

    def matches(self, file: str, ds: str, label: str, former: Iterable[str] = ()) -> bool:
        if self.ds is not None and not (ds and name_matches(ds, (self.ds,))):
            return False
        return series_matches((self.pattern,), file, label, former)

    def covers(self, moment: Any, clock: Any) -> Any:
        """Takes unix times and what the local clock read then, as numbers or as arrays."""
        covered = (moment >= (self.start or 0)) & (self.end is None or moment < self.end)
        if self.every:
            starts, length = parse_window(self.every)
            covered &= sum((clock - _FIRST_MONDAY - start) % WEEK < length for start in starts) > 0
        return covered

    def holds_at(self, moment: float, zone: tzinfo | None) -> bool:
        clock = datetime.fromtimestamp(moment, zone).replace(tzinfo=UTC).timestamp()
        return bool(self.covers(moment, clock))


@lru_cache(maxsize=256)
def parse_window(text: str) -> tuple[tuple[int, ...], int]:
    """Read `mon-fri 22:00-06:00` as its starts, in seconds into the week, and its length."""
    words = " ".join(text[:_LONGEST_TEXT].lower().replace("\N{EN DASH}", "-").split())
    match = _HOURS.fullmatch(re.sub(r" ?([,-]) ?", r"\1", words))
    if match:
        days = _days(_ALIASES.get(match[1].removesuffix("s") or match[1], match[1]))
        start, end = (int(match[at]) * HOUR + int(match[at + 1]) * MINUTE for at in (2, 4))
        if days and start < DAY and start != end <= DAY:
            return tuple(day * DAY + start for day in days), (end - start) % DAY or DAY
    raise UsageError(
        f"{text[:_LONGEST_TEXT]!r} is not a window. Write it like 'sun 02:00-04:00', "
        "'mon-fri 22:00-06:00' or 'daily 01:00-01:30'"
    )


def _days(text: str) -> list[int]:
    """Monday is 0. It is empty if any name is wrong."""
    days: list[int] = []
    for part in re.split("[, ]", text):
        ends = [day_number(name) for name in part.split("-")]
        if -1 in ends or len(ends) > 2:
            return []
        days += [(ends[0] + ahead) % 7 for ahead in range((ends[-1] - ends[0]) % 7 + 1)]
    return days


def day_number(name: str) -> int:
    """Monday is 0, and what names no day is -1."""
    found = (day for day, whole in enumerate(_DAYS) if f"{whole}s".startswith(name))
    return next(found, -1) if len(name) >= 3 else -1
