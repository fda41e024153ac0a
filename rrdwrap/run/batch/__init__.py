"""Takes a batch of files through the stages: read, detect, write tracks, record.

This runs in a worker. What it records is sent back, for the job to commit.
"""

import time
from collections.abc import Sequence

from rrdwrap.run.batch import routine
from rrdwrap.run.batch.kinds import Kind
from rrdwrap.run.batch.rare import catch_up
from rrdwrap.run.batch.visit import Visit
from rrdwrap.run.context import Changes, Context
from rrdwrap.store import Database
from rrdwrap.store.cursors import load_files, load_many_series
from rrdwrap.workers.pool import hand_back

# One stage's code and this many states fit a processor's cache. All the stages' code does not.
SERIES_AT_ONCE = 32
# A batch ends early at either, which bounds a worker's memory and what an interruption wastes.
MOST_STATES_A_BATCH, MOST_SECONDS_A_BATCH = 256, 3


def advance_files(paths: Sequence[str], context: Context) -> Changes:
    """Analyse what is new in each file, and write its tracks."""
    changes, until = Changes(), time.monotonic() + MOST_SECONDS_A_BATCH
    kinds: dict[int, Kind] = {}
    with Database(context.state_dir) as database:
        known = {}
        if database.exists():
            database.query("PRAGMA cache_size = 32")  # each page is read once
            known = load_files(database, paths)
        waiting = [Visit(path, known.get(path), context, changes) for path in reversed(paths)]
        while waiting:
            visits: list[Visit] = []
            try:
                _open_some(waiting, visits)
                _advance(visits, kinds, database, context)
            finally:
                for visit in visits:
                    visit.rrd.close()
            if len(changes.states) >= MOST_STATES_A_BATCH or time.monotonic() > until:
                hand_back(len(waiting))
                break
    changes.notes += context.config.names.take_notes()
    return changes


def _open_some(waiting: list[Visit], visits: list[Visit]) -> None:
    """Move on to the next few files that have something new."""
    width = 0
    while waiting and width < SERIES_AT_ONCE:
        if (visit := waiting.pop()).open():
            visits.append(visit)
            width += len(visit.rrd.header.sources)


def _advance(
    visits: list[Visit], kinds: dict[int, Kind], database: Database, context: Context
) -> None:
    saved = load_many_series(database, [visit.path for visit in visits if visit.old])
    for visit in visits:
        visit.saved = saved.get(visit.path, {})

    readings = routine.read(visits, kinds, context)
    scored = routine.detect(readings, context)
    written = routine.write_tracks(scored, context)
    routine.record(written)

    for visit in visits:
        if visit.is_finished() or catch_up(visit, database):
            visit.record()
