"""The state of things as a Nagios plugin gives it."""

import math
import re
from collections import Counter
from dataclasses import dataclass, replace
from datetime import tzinfo
from enum import IntEnum
from typing import NamedTuple, Self

from rrdwrap.errors import UsageError
from rrdwrap.events.event import SEVERITIES, Event
from rrdwrap.incidents.importance import by_importance, crowd_of
from rrdwrap.incidents.incident import by_incident, without_explained_gaps
from rrdwrap.listing.formats import plural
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


class Answer(NamedTuple):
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
) -> Answer:
    """Judge the open events that match, and the job itself."""
    run = load_last_run(database)
    if run is None:
        return Answer(Status.UNKNOWN, f"no run has finished in {database.folder} yet")
    standings = Standings(database, now, zone)
    events = find_events(database, replace(wanted, open=True))
    counts = Counter(map(standings.of, events))
    unhandled = [event for event in events if standings.of(event) == "unhandled"]
    counted = [event for event in unhandled if event.severity != "notice"]
    severities = Counter(event.severity for event in unhandled)
    age = now - run.finished
    performance = " ".join(
        [
            f"open={len(counted)};{limits.warning.text};{limits.critical.text};0",
            *(f"{standing}={counts[standing]};;;0" for standing in STANDINGS[1:]),
            f"files={run.files};;;0 errors={run.errors};;;0",
            f"age={max(0, age):.0f}s;;;0 runtime={max(0, run.finished - run.started):.2f}s;;;0",
            # Only here, since graphing add-ons reject a check whose figures change in number.
            *(f"{name}={severities[name]};;;0" for name in SEVERITIES if limits.by_severity),
        ]
    )
    if abs(age) > limits.max_age:
        when = f"{format_duration(abs(age))} {'ago' if age > 0 else 'in the future'}"
        return Answer(Status.UNKNOWN, f"the job has stopped: it last ran {when}", performance)
    if not run.files:
        return Answer(Status.UNKNOWN, "the last run found no files", performance)

    unfit = "" if events else unfit_pattern(database, wanted)
    if unfit and wanted.host:
        return Answer(Status.UNKNOWN, unfit, performance)

    is_whole_job = not (wanted.host or wanted.file or wanted.ds or wanted.incident)
    # A check for some series is not the place for the troubles of the whole job.
    troubles = _troubles(database, run) if is_whole_job else []
    all_dead = _all_long_dead(database)
    status = Status.WARNING if troubles or limits.warning.is_crossed_by(len(counted)) else Status.OK
    if limits.critical.is_crossed_by(len(counted)):
        status = Status.CRITICAL
    shown = counted
    if limits.by_severity:
        shown = counted + _crowds(unhandled)
        worst = Status.CRITICAL if severities["critical"] else Status.WARNING
        status = max(status, worst if shown or (all_dead and is_whole_job) else Status.OK)
    aside = [f"{counts[name]:,} {name}" for name in ("acknowledged", "silenced") if counts[name]]
    if notices := len(unhandled) - len(shown):
        aside.append(plural(notices, "notice"))
    remarks = [_summary(shown, aside, now, zone), *troubles, unfit]
    remarks += ["every file had stopped long before the first run"] * all_dead
    return Answer(status, "; ".join(filter(None, remarks)), performance)


def _crowds(events: list[Event]) -> list[Event]:
    """The notices that make their incident a warning together."""
    return [event for members in by_incident(events).values() for event in crowd_of(members)]


def _summary(events: list[Event], aside: list[str], now: float, zone: tzinfo | None) -> str:
    text = plural(len(events), "open event") if events else "no open events"
    if aside:
        text += f" (besides {' and '.join(aside)})"
    if events:
        leader = by_importance(without_explained_gaps(events))[0]
        text += f"{', led by' if len(events) > 1 else ':'} {describe_event(leader, zone, now)}"
    return text


def _all_long_dead(database: Database) -> bool:
    """Such files raise no event, so a job that was given an old copy would look well."""
    ((all_dead,),) = database.query("SELECT min(dead) FROM files WHERE last_update")
    return bool(all_dead)


def _troubles(database: Database, run: LastRun) -> list[str]:
    troubles = [f"the last run had {plural(run.errors, 'error')}"] if run.errors else []
    for health in channel_health(database):
        if health.problem:
            troubles.append(f"channel {health.name} fails, with {health.waiting:,} waiting")
    return troubles
