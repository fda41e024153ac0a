"""When a channel's digest is due."""

import re
from datetime import datetime, timedelta, tzinfo
from typing import NamedTuple

from rrdwrap.errors import UsageError
from rrdwrap.events.silence import day_number

_HOUR = 8
_FORM = re.compile(
    r"(?:(?P<daily>daily|day|true|1d|24h)|(?P<weekly>weekly|week|1w|7d))?[ ,]*(?:on )?"
    r"(?P<day>[a-z]{3,10})?[ ,]*(?:at )?(?:(?P<hour>[01]?[0-9]|2[0-3]):(?P<minute>[0-5][0-9]))?"
)


class DigestTime(NamedTuple):
    """By the local clock. Monday is 0, and None is every day."""

    weekday: int | None
    hour: int
    minute: int

    @property
    def days(self) -> int:
        return 1 if self.weekday is None else 7

    def last_before(self, now: float, zone: tzinfo | None) -> float:
        clock = datetime.fromtimestamp(now, zone)
        due = clock.replace(hour=self.hour, minute=self.minute, second=0, microsecond=0, fold=0)
        if self.weekday is not None:
            due -= timedelta((due.weekday() - self.weekday) % 7)
        return (due if due.timestamp() <= now else due - timedelta(self.days)).timestamp()


def parse_digest_time(text: str) -> DigestTime:
    """Read `daily`, `weekly`, `daily 07:30` or `weekly fri 16:00`. Raises UsageError."""
    words = " ".join(text[:100].lower().split())
    if words and (match := _FORM.fullmatch(words)):
        weekday = day_number(match["day"]) if match["day"] else 0 if match["weekly"] else None
        if weekday != -1 and not (match["daily"] and match["day"]):
            return DigestTime(weekday, int(match["hour"] or _HOUR), int(match["minute"] or 0))
    examples = '"daily", "weekly", "daily 07:30" or "weekly fri 16:00"'
    raise UsageError(f"{text[:100]!r} is not a time for a digest. Write it like {examples}")
