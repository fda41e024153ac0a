"""Takes a batch of files through the stages: read, detect, write tracks, record.

This runs in a worker. What it records is sent back, for the job to commit.
"""

import time
from collections.abc import Sequence
from contextlib import ExitStack

from rrdwrap.run import routine
from rrdwrap.run.catch_up import catch_up
from rrdwrap.run.context import Changes, Context
from rrdwrap.run.visit import Visit
from rrdwrap.store import Database
from rrdwrap.store.cursors import load_files, load_many_series
from rrdwrap.workers.pool import hand_back

# One stage's code and this many states fit a processor's cache. All the stages' code does not.
SERIES_AT_ONCE = 64
# A batch ends early at either, which bounds a worker's memory and what an interruption wastes.
MOST_STATES_A_BATCH, MOST_SECONDS_A_BATCH = 256, 3


def advance_files(paths: Sequence[str], context: Context) -> Changes:
    """Analyse what is new in each file, and write its tracks."""
    changes, until = Changes(), time.monotonic() + MOST_SECONDS_A_BATCH
    with Database(context.state_dir) as database:
        known = {}
        if database.exists():
            database.query("PRAGMA cache_size = 32")  # each page is read once
            known = load_files(database, paths)
        waiting = [Visit(path, known.get(path), context, changes) for path in reversed(paths)]
        while waiting:
            with ExitStack() as files:
                _advance(_open_some(waiting, files), database)
            if len(changes.states) >= MOST_STATES_A_BATCH or time.monotonic() > until:
                hand_back(len(waiting))
                break
    return changes


def _open_some(waiting: list[Visit], files: ExitStack) -> list[Visit]:
    """The next few files that have something new."""
    visits: list[Visit] = []
    files.callback(lambda: [visit.rrd.close() for visit in visits])
    width = 0
    while waiting and width < SERIES_AT_ONCE:
        if (visit := waiting.pop()).open():
            visits.append(visit)
            width += len(visit.rrd.header.sources)
    return visits


def _advance(visits: list[Visit], database: Database) -> None:
    saved = load_many_series(database, [visit.path for visit in visits if visit.old])
    visits = [visit for visit in visits if visit.plan(saved.get(visit.path, {}))]
    everyone = [series for visit in visits for series in visit.series]

    routine.write_tracks(routine.detect(routine.read(everyone)))

    for visit in visits:
        for series in visit.series:
            if not series.is_done:
                visit.attempt(catch_up, series, database)
    for visit in visits:
        visit.record()
