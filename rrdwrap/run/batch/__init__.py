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


class Stages:
    """Each worker gets a copy, and keeps its connection and its kinds from batch to batch."""

    def __init__(self, context: Context) -> None:
        self.context, self.database = context, Database(context.state_dir)
        self.kinds: dict[int, Kind] = {}

    def advance_files(self, paths: Sequence[str]) -> Changes:
        """Analyse what is new in each file, and write its tracks."""
        changes, until = Changes(), time.monotonic() + MOST_SECONDS_A_BATCH

        def is_full() -> bool:
            return len(changes.states) >= MOST_STATES_A_BATCH or time.monotonic() > until

        with self.database.explaining_errors():
            waiting = self._visits(paths, changes)
            while waiting:
                rare: list[Visit] = []
                try:
                    self._take(waiting, rare)
                    # The rare files wait for each other, since their code is not in the cache.
                    while waiting and _width(rare) < SERIES_AT_ONCE and not is_full():
                        self._take(waiting, rare)
                    for visit in rare:
                        if catch_up(visit, self.database):
                            visit.record()
                finally:
                    for visit in rare:
                        visit.rrd.close()
                if is_full():
                    hand_back(len(waiting))
                    break
        changes.notes += self.context.config.names.take_notes()
        return changes

    def _visits(self, paths: Sequence[str], changes: Changes) -> list[Visit]:
        """The last one first."""
        known = {}
        if self.database.exists():
            self.database.query("PRAGMA cache_size = 24")  # no state is read twice
            known = load_files(self.database, paths)
        return [Visit(path, known.get(path), self.context, changes) for path in reversed(paths)]

    def _take(self, waiting: list[Visit], rare: list[Visit]) -> None:
        """The next few files that have something new. Those that drop out join `rare`, open."""
        visits, width = [], 0
        try:
            while waiting and width < SERIES_AT_ONCE:
                if (visit := waiting.pop()).open():
                    visits.append(visit)
                    width += len(visit.rrd.header.sources)
            saved = load_many_series(self.database, [visit.path for visit in visits if visit.old])
            for visit in visits:
                visit.saved = saved.get(visit.path, {})

            readings = routine.read(visits, self.kinds, self.context)
            scored = routine.detect(readings, self.context)
            written = routine.write_tracks(scored, self.context)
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
