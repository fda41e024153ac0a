"""Events about files that have stopped."""

import os
from collections.abc import Collection
from itertools import takewhile

from rrdwrap.analysis.model import ADOPT_AFTER, SHORTEST_GAP_ROWS
from rrdwrap.detector.registry import VERDICT
from rrdwrap.events import Event
from rrdwrap.run.context import Context
from rrdwrap.store import Database
from rrdwrap.store.events import save_events, select_events


def follow_stale_files(
    database: Database, context: Context, present: Collection[str]
) -> list[Event]:
    """Open an event for each advancing file that has stopped, and close those that ended."""
    events = [*_resumed(database), *_stopped(database, context, present)]
    save_events(database, events)
    return events + _give_up(database, context)


def _resumed(database: Database) -> list[Event]:
    return [
        event.closed(last_update, "recovered")
        for event in select_events(database, "\"end\" IS NULL AND kind = 'stale'")
        for (last_update,) in database.query(
            "SELECT last_update FROM files WHERE path = ? AND last_update != ?",
            event.file,
            event.start,
        )
    ]


def _stopped(database: Database, context: Context, present: Collection[str]) -> list[Event]:
    # By both clocks: a file that a cache holds back is late by the wall clock alone.
    rows = database.query(
        """SELECT path, last_update, max(?1, ?2 * step) AS patience FROM files
           WHERE advancing AND NOT length(problem)
             AND ?3 - changed_at > patience AND ?4 - last_update > patience
             AND EXISTS (SELECT 1 FROM series WHERE file = path AND skipped = '')""",
        context.config.stale_after,
        SHORTEST_GAP_ROWS,
        context.clock,
        context.now,
    )
    events = []
    for path, last_update, patience in rows:
        if path in present:
            database.query("UPDATE files SET advancing = 0 WHERE path = ?", path)
            events.append(
                Event(
                    file=path,
                    ds="",
                    detector=VERDICT,
                    kind="stale",
                    start=last_update,
                    detected_at=last_update + patience,
                    label=_label(database, path),
                )
            )
    return events


def _label(database: Database, path: str) -> str:
    """The words that the labels of the file's series have in common."""
    rows = database.query("SELECT label FROM series WHERE file = ? AND skipped = ''", path)
    words = zip(*(label.split(" ") for (label,) in rows), strict=False)
    shared = takewhile(lambda column: len(set(column)) == 1, words)
    return " ".join(column[0] for column in shared) or os.path.basename(path)


def _give_up(database: Database, context: Context) -> list[Event]:
    """No sample will close the events of a file that is retired or deleted, so time does."""
    rows = database.query(
        """SELECT id, path, last_update, max(?1, ?2 * step) + ?3 AS patience
           FROM events JOIN files ON path = file
           WHERE "end" IS NULL AND ?4 - changed_at > patience""",
        context.config.stale_after,
        SHORTEST_GAP_ROWS,
        ADOPT_AFTER,
        context.clock,
    )
    events = []
    for identifier, path, last_update, patience in rows:
        (event,) = select_events(database, "id = ?", identifier)
        end = last_update + patience if event.kind == "stale" else last_update
        events.append(event.closed(end, "adopted"))
        database.query("UPDATE series SET episodes = '' WHERE file = ?", path)
    save_events(database, events)
    return events
