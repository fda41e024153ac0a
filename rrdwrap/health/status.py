"""Where each series stands, from what the runs have recorded."""

import os
from collections import defaultdict
from typing import Literal, NamedTuple, get_args

from rrdwrap.config import Config
from rrdwrap.config.planner import IDLE
from rrdwrap.events.event import Event, Severity, rank
from rrdwrap.files.names import os_path
from rrdwrap.incidents.importance import by_importance
from rrdwrap.listing.handling import Handling
from rrdwrap.store import Database
from rrdwrap.store.cursors import FileRecord, SeriesRecord
from rrdwrap.store.events import select_events
from rrdwrap.store.last_run import LastRun, load_last_run
from rrdwrap.times import format_duration, format_time
from rrdwrap.wording.text import describe_event, level, printable, why_closed

State = Literal["alerting", "unrecovered", "no-data", "learning", "normal", "long-dead", "skipped"]
STATES: tuple[State, ...] = get_args(State)
_MISSED_ROWS = 4
# An outage goes on while the series has made up no more than this share of its fall.
_NEAR = 0.1


class SeriesStatus(NamedTuple):
    """A file that has never been read has one, with no data source."""

    file: str
    ds: str
    label: str
    state: State
    reason: str
    last_sample: int | None
    severity: Severity | None = None
    """The highest of its open events'."""
    handling: str = ""


def series_statuses(database: Database, config: Config, now: float) -> list[SeriesStatus]:
    """What needs attention comes first."""
    series: dict[str, list[SeriesRecord]] = defaultdict(list)
    for row in database.query("SELECT * FROM series"):
        series[row[0]].append(SeriesRecord._make(row))
    judge, statuses = _Judge(database, config, now), []
    for file in map(FileRecord._make, database.query("SELECT * FROM files")):
        trouble = _trouble(file, config)
        for one in series.get(file.path) or [SeriesRecord(file.path, "", file.path)]:
            statuses.append(judge.status(file, one, one.skipped or trouble))
    return sorted(statuses, key=_urgency)


def describe_last_run(run: LastRun | None, now: float, config: Config) -> str:
    if run is None:
        return "Last run: none has finished yet."
    age = format_duration(max(0, now - run.finished))
    return (
        f"Last run: {format_time(run.finished, config.zone)}, {age} ago. "
        f"It took {run.finished - run.started:.1f} s. Files: {run.files:,}. Errors: {run.errors:,}."
    )


def is_included(path: str, config: Config) -> bool:
    return config.includes(path) or path in config.sources


def file_is_gone(path: str, config: Config) -> bool:
    # A file on rrdcached's host has no folder here either.
    folder = os.path.dirname(os_path(path))
    if config.daemon or folder == "/" or not os.access(folder, os.X_OK):
        return False
    return not os.path.lexists(os_path(path))


class _Judge:
    def __init__(self, database: Database, config: Config, now: float) -> None:
        self._config, self._now = config, now
        self._handling = Handling(database, now, config.zone)
        self._last_run = load_last_run(database)
        self._open: dict[tuple[str, str], list[Event]] = defaultdict(list)
        for event in select_events(database, '"end" IS NULL AND alerting'):
            self._open[event.file, event.ds].append(event)
        given_up = select_events(database, 'ending IS NOT NULL AND alerting ORDER BY +"end"')
        self._given_up = {(event.file, event.ds): event for event in given_up}

    def status(self, file: FileRecord, series: SeriesRecord, skipped: str) -> SeriesStatus:
        names, at = (file.path, series.ds, series.label), series.cursor or None
        died = self._given_up.get((file.path, series.ds)) if skipped == IDLE else None
        if died and died.pattern in ("outage", "flapping") and died.ending != "removed":
            return SeriesStatus(*names, "unrecovered", f"idle, {self._as_in(died)}", at)
        if skipped:
            return SeriesStatus(*names, "skipped", skipped, at)
        events = by_importance([e for ds in {"", series.ds} for e in self._open[file.path, ds]])
        if self._has_stopped(file) and all(event.history for event in events):
            return SeriesStatus(*names, *self._stopped(file), at)
        if not events:
            return SeriesStatus(*names, *self._without_events(file, series), at)
        reason = "; ".join(map(self._describe, events))
        handled = self._handling.describe_all(events)
        return SeriesStatus(*names, "alerting", reason, at, events[0].severity, handled)

    def _describe(self, event: Event) -> str:
        text = describe_event(event, self._config.zone, self._now)
        return text.removeprefix(printable(f"{event.label}: "))

    def _stopped(self, file: FileRecord) -> tuple[State, str]:
        reason = f"not updated since {format_time(file.last_update, self._config.zone)}"
        if not file.dead:
            return "no-data", reason
        return "long-dead", f"{reason}, which is long before the job first saw it"

    def _without_events(self, file: FileRecord, series: SeriesRecord) -> tuple[State, str]:
        if series.cursor and series.last_value is None:
            return "no-data", "its file is updated, but the newest row has no value for it"
        event = self._given_up.get((file.path, series.ds))
        if event and _goes_on(event, series.last_value):
            return "unrecovered", f"at {level(event, series.last_value)}, {self._as_in(event)}"
        if not series.learned:
            return "learning", "too little history yet to know what is usual"
        return "normal", "no lasting change from what is usual"

    def _as_in(self, event: Event) -> str:
        day = format_time(event.end or event.start, self._config.zone)
        return f"as in the {event.pattern} event closed on {day} because {why_closed(event)}"

    def _has_stopped(self, file: FileRecord) -> bool:
        """While the job takes a file to be advancing, its pause is one that it knows."""
        if file.advancing or self._last_run is None:
            return False
        patience = max(self._config.stale_after, _MISSED_ROWS * file.step)
        return self._last_run.started - file.last_update > patience


def _goes_on(event: Event, value: float | None) -> bool:
    """Whether a value is still that of a trouble whose event was closed without a recovery."""
    limit = event.evidence.get("limit_passed")
    if value is None or event.value is None:
        return False
    if event.pattern == "frozen":
        return value == event.value
    if event.pattern == "limit" and isinstance(limit, int | float):
        return value < limit if event.kind == "drop" else value > limit
    if event.pattern == "outage" and event.baseline is not None:
        worst = event.value if event.worst is None else event.worst
        return abs(value - worst) <= _NEAR * abs(event.baseline - worst)
    return False


def _trouble(file: FileRecord, config: Config) -> str:
    if not is_included(file.path, config):
        return "the configuration excludes its file"
    if file.problem:
        return f"failed: {file.problem}"
    return "its file is gone" if file_is_gone(file.path, config) else ""


def _urgency(one: SeriesStatus) -> tuple[object, ...]:
    """A notice comes after the series that lack values."""
    place = STATES.index("no-data") + 0.5 if one.severity == "notice" else STATES.index(one.state)
    return place, -rank(one.severity or "notice"), one.label, one.file, one.ds
