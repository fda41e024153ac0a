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
from rrdwrap.store.cursors import StateReader, load_files
from rrdwrap.workers.pool import hand_back

# One stage's code and this many states fit a processor's cache. All the stages' code does not.
SERIES_AT_ONCE = 32
# A batch ends early at either, which bounds a worker's memory and what an interruption wastes.
MOST_STATES_A_BATCH, MOST_SECONDS_A_BATCH = 256, 3


def advance_files(paths: Sequence[str], context: Context) -> Changes:
    """Analyse what is new in each file, and write its tracks."""
    changes, until = Changes(), time.monotonic() + MOST_SECONDS_A_BATCH
    kinds: dict[int, Kind] = {}

    def is_full() -> bool:
        return len(changes.states) >= MOST_STATES_A_BATCH or time.monotonic() > until

    with Database(context.state_dir) as database:
        known = load_files(database, paths) if database.exists() else {}
        waiting = [Visit(path, known.get(path), context, changes) for path in reversed(paths)]
        states = StateReader(database)
        while waiting:
            rare: list[Visit] = []
            try:
                _take_stages(waiting, rare, kinds, states, context)
                # The rare files wait for each other, because their code is not in the cache either.
                while waiting and _width(rare) < SERIES_AT_ONCE and not is_full():
                    _take_stages(waiting, rare, kinds, states, context)
                for visit in rare:
                    if catch_up(visit, database):
                        visit.record()
            finally:
                for visit in rare:
                    visit.rrd.close()
            if is_full():
                hand_back(len(waiting))
                break
    changes.notes += context.config.names.take_notes()
    return changes


def _take_stages(
    waiting: list[Visit],
    rare: list[Visit],
    kinds: dict[int, Kind],
    states: StateReader,
    context: Context,
) -> None:
    """For the next few files that have something new. Those that drop out join `rare`, open."""
    visits, width = [], 0
    try:
        while waiting and width < SERIES_AT_ONCE:
            if (visit := waiting.pop()).open():
                visits.append(visit)
                width += len(visit.rrd.header.sources)
        saved = states.load([visit.path for visit in visits if visit.old])
        for visit in visits:
            visit.saved = saved.get(visit.path, {})

        readings = routine.read(visits, kinds, context)
        scored = routine.detect(readings, context)
        written = routine.write_tracks(scored, context)
        routine.record(written)

        for visit in visits:
            if visit.is_finished():
                visit.record()
            else:
                rare.append(visit)
    finally:
        for visit in visits:
            if visit not in rare:
                visit.rrd.close()


def _width(visits: list[Visit]) -> int:
    return sum(len(visit.rrd.header.sources) for visit in visits)
