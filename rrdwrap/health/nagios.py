"""The state of things as a Nagios plugin gives it."""

import math
import re
from collections import Counter
from dataclasses import dataclass, replace
from datetime import tzinfo
from enum import IntEnum
from typing import NamedTuple, Self

from rrdwrap.errors import UsageError
from rrdwrap.events.event import rank
from rrdwrap.incidents.incident import without_explained_gaps
from rrdwrap.store import Database, EventFilter, find_events
from rrdwrap.store.last_run import LastRun, load_last_run
from rrdwrap.store.outbox import channel_health
from rrdwrap.store.queries import unfit_pattern
from rrdwrap.store.standing import STANDINGS, Standings
from rrdwrap.times import format_duration
from rrdwrap.wording.text import describe_event, printable

_NUMBER = r"-?[0-9]+(?:\.[0-9]+)?"
_RANGE = re.compile(rf"(@?)(?:(~|{_NUMBER})?:)?({_NUMBER})?")
# With the performance data, this fits the 1,024 bytes that older NRPE passes on.
_LONGEST_TEXT = 700


class Status(IntEnum):
    OK = 0
    WARNING = 1
    CRITICAL = 2
    UNKNOWN = 3


class Verdict(NamedTuple):
    status: Status
    text: str
    performance: str = ""

    def line(self) -> str:
        # A bar would begin the performance data.
        text = printable(self.text).replace("|", "\\x7c")
        text = text.encode()[:_LONGEST_TEXT].decode(errors="ignore")
        return f"RRDWRAP {self.status.name} - {text}" + f" | {self.performance}" * bool(
            self.performance
        )


@dataclass(frozen=True)
class Range:
    """A threshold in the guidelines' form. The default one is never crossed."""

    text: str = ""
    low: float = -math.inf
    high: float = math.inf
    inside: bool = False

    @classmethod
    def parse(cls, text: str) -> Self:
        """Raises UsageError."""
        if (match := _RANGE.fullmatch(text.strip())) and (match[2] or match[3]):
            low = -math.inf if match[2] == "~" else float(match[2] or 0)
            high = float(match[3] or math.inf)
            if low <= high:
                return cls(match[0], low, high, bool(match[1]))
        raise UsageError(f"{text!r} is not a range. Write it like 0, 5, 1:10 or @1:4")

    def is_crossed_by(self, value: float) -> bool:
        return (self.low <= value <= self.high) == self.inside


class Limits(NamedTuple):
    """The ranges are for the number of unhandled open events above notice."""

    warning: Range
    critical: Range
    max_age: int
    by_severity: bool = False


def check(
    database: Database, wanted: EventFilter, limits: Limits, now: float, zone: tzinfo | None
) -> Verdict:
    """Judge the open events that match, and the job itself."""
    run = load_last_run(database)
    if run is None:
        return Verdict(Status.UNKNOWN, f"no run has finished in {database.folder} yet")
    standings = Standings(database, now, zone)
    events = [
        (standings.of(event), event) for event in find_events(database, replace(wanted, open=True))
    ]
    counts = Counter(standing for standing, _ in events)
    unhandled = [e for standing, e in events if standing == "unhandled" and rank(e.severity)]
    age = now - run.finished
    performance = " ".join(
        [
            f"open={len(unhandled)};{limits.warning.text};{limits.critical.text};0",
            *(f"{standing}={counts[standing]};;;0" for standing in STANDINGS[1:]),
            f"files={run.files};;;0 errors={run.errors};;;0",
            f"age={max(0, age):.0f}s;;;0 runtime={max(0, run.finished - run.started):.2f}s;;;0",
        ]
    )
    if abs(age) > limits.max_age:
        when = f"{format_duration(abs(age))} {'ago' if age > 0 else 'in the future'}"
        return Verdict(Status.UNKNOWN, f"the job has stopped: it last ran {when}", performance)
    if not run.files:
        return Verdict(Status.UNKNOWN, "the last run found no files", performance)

    troubles = _troubles(database, run, wanted)
    status = (
        Status.WARNING if troubles or limits.warning.is_crossed_by(len(unhandled)) else Status.OK
    )
    if limits.critical.is_crossed_by(len(unhandled)):
        status = Status.CRITICAL
    if limits.by_severity:
        status = max([status, *(Status[event.severity.upper()] for event in unhandled)])
    text = _counted(len(unhandled), "open event") if unhandled else "no open events"
    if aside := [f"{counts[name]:,} {name}" for name in STANDINGS[1:3] if counts[name]]:
        text += f" (besides {' and '.join(aside)})"
    if unhandled:
        worst = max(without_explained_gaps(unhandled), key=lambda event: event.score or 0)
        text += f"{', led by' if len(unhandled) > 1 else ':'} {describe_event(worst, zone)}"
    remarks = [text, *troubles, "" if events else unfit_pattern(database, wanted)]
    return Verdict(status, "; ".join(filter(None, remarks)), performance)


def _troubles(database: Database, run: LastRun, wanted: EventFilter) -> list[str]:
    """A check for some series is not the place for the troubles of the whole job."""
    if wanted.host or wanted.file or wanted.ds or wanted.incident:
        return []
    troubles = [f"the last run had {_counted(run.errors, 'error')}"] if run.errors else []
    for health in channel_health(database):
        if health.problem:
            troubles.append(f"channel {health.name} fails, with {health.waiting:,} waiting")
    return troubles


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"
