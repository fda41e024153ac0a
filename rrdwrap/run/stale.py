"""Events about files that have stopped, and about hosts that have gone silent."""

import os
import time
from collections import defaultdict
from collections.abc import Collection
from dataclasses import replace
from itertools import takewhile

from rrdwrap.detector.registry import VERDICT
from rrdwrap.events import Event
from rrdwrap.events.tracker import Episode
from rrdwrap.incidents.grouping import TOGETHER
from rrdwrap.run.context import Context, RunResult
from rrdwrap.run.pace import SHORTEST_PATIENCE, patience_with
from rrdwrap.store import Database
from rrdwrap.store.cursors import FileRecord, change_episodes, select_files
from rrdwrap.store.descriptions import host_of_file
from rrdwrap.store.events import save_events, select_events
from rrdwrap.verdict import Sign, graded

_OPEN_GAPS = """"end" IS NULL AND kind = 'gap' AND pattern = 'missing' AND host != ''
                AND NOT history"""


def follow_stale_files(database: Database, context: Context, result: RunResult) -> None:
    """A step of `finish`. Open an event for each file that has stopped, and close those resumed."""
    with database.transaction():
        events = [*_resumed(database), *_stopped(database, context, result.files)]
        events += _of_hosts_without_values(database)
        save_events(database, events)
    if events:
        result.events = list({event.id: event for event in (*result.events, *events)}.values())


def _resumed(database: Database) -> list[Event]:
    return [
        event.closed(last_update, "recovered")
        for event in select_events(database, "\"end\" IS NULL AND kind = 'stale'")
        for (last_update,) in database.query(
            "SELECT last_update FROM files WHERE path = ? AND last_update > ?",
            event.file,
            event.start,
        )
    ]


def _stopped(database: Database, context: Context, found: list[str]) -> list[Event]:
    config = context.config
    condition = """advancing AND NOT length(problem) AND changed_at <= ?
                   AND EXISTS (SELECT 1 FROM series WHERE file = path AND skipped = '')"""
    quiet_since = context.clock - min(SHORTEST_PATIENCE, config.stale_after)
    quiet = select_files(database, condition, quiet_since)
    present = set(found) if quiet else set()
    by_host = defaultdict(list)
    for file in quiet:
        if file.path in present:
            by_host[host_of_file(database, file.path)].append(file)
    events = []
    for host, files in by_host.items():
        whole_host = bool(host) and _is_silent(database, context, host, present)
        for file in files:
            patience = patience_with(file, config, whole_host=whole_host)
            if _silence(file, context) > patience:
                database.query("UPDATE files SET advancing = 0 WHERE path = ?", file.path)
                event = _stale_event(database, file, host, patience)
                events.append(graded(event, Sign.WHOLE_HOST if whole_host else Sign.NONE))
    return events


def _silence(file: FileRecord, context: Context) -> float:
    """By both clocks: a file that a cache holds back is late by the wall clock alone."""
    return min(context.clock - file.changed_at, context.now - file.last_update)


def _is_silent(database: Database, context: Context, host: str, present: Collection[str]) -> bool:
    """Whether most of a host's files are overdue, and none has moved since the first fell due."""
    condition = "advancing AND path IN (SELECT file FROM descriptions WHERE host = ?)"
    files = [file for file in select_files(database, condition, host) if file.path in present]
    overdue = [
        patience
        for file in files
        if _silence(file, context)
        > (patience := patience_with(file, context.config, whole_host=True))
    ]
    if 2 * len(overdue) <= len(files):
        return False
    # After a restart of this machine, its poller has yet to have its turn.
    uptime = time.clock_gettime(time.CLOCK_BOOTTIME)
    is_restarted = uptime < SHORTEST_PATIENCE
    return not is_restarted and min(_silence(file, context) for file in files) > min(overdue)


def _of_hosts_without_values(database: Database) -> list[Event]:
    """The gaps of the hosts whose poller still writes, but has nothing to write, graded anew."""
    sql = f"SELECT DISTINCT host FROM events WHERE {_OPEN_GAPS} AND severity = 'warning'"
    raised = {}
    for (host,) in database.query(sql):
        for gap in _gaps_of_whole_host(database, host):
            if gap.severity == "warning":
                raised[gap.id] = graded(gap, Sign.WHOLE_HOST)

    def regraded(episode: Episode) -> Episode:
        event = episode.event and raised.get(episode.event.id)
        return replace(episode, event=event) if event else episode

    for file in {event.file for event in raised.values()}:
        change_episodes(database, file, regraded)
    return list(raised.values())


def _gaps_of_whole_host(database: Database, host: str) -> list[Event]:
    """Those that began together, if they are of most of its series and no other has a value."""
    gaps = select_events(database, f"{_OPEN_GAPS} AND +host = ?", host)
    since = max(gap.start for gap in gaps)
    gaps = [gap for gap in gaps if since - gap.start <= TOGETHER["stale"]]
    # The values of one file may be missing for a reason of its own.
    if len({gap.file for gap in gaps}) < 2:
        return []
    ((watched, alive),) = database.query(
        """SELECT total(learned), total(last_value IS NOT NULL AND cursor > ?)
           FROM descriptions JOIN series USING (file, ds) WHERE skipped = '' AND host = ?""",
        since,
        host,
    )
    return gaps if 2 * len(gaps) > watched and not alive else []


def _stale_event(database: Database, file: FileRecord, host: str, patience: int) -> Event:
    series = database.query(
        """SELECT label, role, quantity FROM series LEFT JOIN descriptions USING (file, ds)
           WHERE file = ? AND skipped = '' ORDER BY role != 'main', ds""",
        file.path,
    )
    _, role, quantity = series[0]
    return Event(
        file=file.path,
        ds="",
        detector=VERDICT,
        kind="stale",
        start=file.last_update,
        detected_at=file.last_update + patience,
        label=file_label(file.path, [label for label, _, _ in series]),
        host=host,
        role=role or "main",
        quantity=quantity or "",
    )


def file_label(path: str, labels: list[str]) -> str:
    """The words that the labels of the file's series have in common."""
    words = zip(*(label.split(" ") for label in labels), strict=False)
    shared = takewhile(lambda column: len(set(column)) == 1, words)
    return " ".join(column[0] for column in shared) or os.path.basename(path)
