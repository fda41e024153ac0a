"""Where each series stands, from what the runs have recorded."""

import os
from collections import defaultdict
from typing import Literal, NamedTuple, get_args

from rrdwrap.config import Config
from rrdwrap.events import Event
from rrdwrap.files.names import os_path
from rrdwrap.store import Database
from rrdwrap.store.cursors import FileRecord, SeriesRecord
from rrdwrap.store.events import select_events
from rrdwrap.store.last_run import LastRun, load_last_run
from rrdwrap.times import format_duration, format_time
from rrdwrap.wording.text import describe_event

State = Literal["alerting", "learning", "normal", "skipped"]
STATES: tuple[State, ...] = get_args(State)
_MISSED_RUNS = 3


class SeriesStatus(NamedTuple):
    """A file that has never been read has one, with no data source."""

    file: str
    ds: str
    label: str
    state: State
    reason: str
    last_sample: int | None


def series_statuses(database: Database, config: Config) -> list[SeriesStatus]:
    """What needs attention comes first."""
    series: dict[str, list[SeriesRecord]] = defaultdict(list)
    for row in database.query("SELECT * FROM series"):
        series[row[0]].append(SeriesRecord._make(row))
    alerts: dict[tuple[str, str], list[Event]] = defaultdict(list)
    for event in select_events(database, '"end" IS NULL AND alerting ORDER BY detected_at'):
        alerts[event.file, event.ds].append(event)
    last_run = load_last_run(database)
    statuses = []
    for file in map(FileRecord._make, database.query("SELECT * FROM files")):
        trouble = _trouble(file, config)
        stopped = bool(last_run and last_run.started - file.last_update > config.stale_after)
        for one in series.get(file.path) or [SeriesRecord(file.path, "", file.path)]:
            events = [*alerts[file.path, ""], *(alerts[file.path, one.ds] if one.ds else ())]
            state, reason = _judge(one, trouble, events, config)
            if stopped and state in ("learning", "normal"):
                reason += f"; not updated since {format_time(file.last_update, config.zone)}"
            statuses.append(
                SeriesStatus(file.path, one.ds, one.label, state, reason, one.cursor or None)
            )
    return sorted(statuses, key=lambda one: (STATES.index(one.state), one.label, one.file, one.ds))


def describe_last_run(run: LastRun | None, now: float, config: Config) -> str:
    if run is None:
        return "Last run: none has finished yet."
    age = max(0, now - run.finished)
    text = (
        f"Last run: {format_time(run.finished, config.zone)}, {format_duration(age)} ago. "
        f"It took {run.finished - run.started:.1f} s. Files: {run.files:,}. Errors: {run.errors:,}."
    )
    if age > _MISSED_RUNS * config.interval:
        text += "\nThat is long ago. If a run was due since, check the crontab, timer or daemon."
    return text


def _trouble(file: FileRecord, config: Config) -> str:
    if not (config.includes(file.path) or file.path in config.sources):
        return "the configuration excludes its file"
    if file.problem:
        return f"failed: {file.problem}"
    path = os_path(file.path)
    # A file on rrdcached's host has no folder here either.
    if os.access(os.path.dirname(path), os.X_OK) and not (config.daemon or os.path.lexists(path)):
        return "its file is gone" if os.path.dirname(path) != "/" else ""
    return ""


def _judge(
    series: SeriesRecord, trouble: str, events: list[Event], config: Config
) -> tuple[State, str]:
    if series.skipped or trouble:
        return "skipped", series.skipped or trouble
    if events:
        lines = (describe_event(event, config.zone) for event in events)
        named = zip(events, lines, strict=True)
        return "alerting", "; ".join(line.removeprefix(f"{e.label}: ") for e, line in named)
    if not series.learned:
        return "learning", "too little history yet to know what is usual"
    return "normal", "no lasting change from what is usual"
