"""One run, from the lock to the last output.

Workers write tracks, which can be written twice without harm. Everything else about a batch of
files is committed in one transaction, so a kill at any moment loses and repeats nothing.
"""

import os
import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial

from rrdwrap.analysis.sources import find_sources
from rrdwrap.analysis.workers import Progress, in_workers
from rrdwrap.config import Config
from rrdwrap.errors import FileError
from rrdwrap.events.event import in_order
from rrdwrap.run.clock import advance_clock
from rrdwrap.run.context import Changes, Context, RunResult
from rrdwrap.run.finish import finish
from rrdwrap.run.lock import run_lock
from rrdwrap.run.notify import load_maintenance, publish, register_channels
from rrdwrap.run.source import advance_files
from rrdwrap.store import Database
from rrdwrap.store.cursors import save_cursors
from rrdwrap.store.events import save_events


def run(
    paths: Sequence[str | os.PathLike[str]] = (),
    config: Config | None = None,
    *,
    jobs: int | None = None,
    dry_run: bool = False,
    progress: Progress | None = None,
) -> RunResult:
    """Do the job for these files and folders, or for the configured sources.

    Files that fail are listed in the result. Raises FileError if the state folder is unusable.
    """
    config = config or Config()
    state_dir, now = config.state_folder(), time.time()
    found = find_sources(paths, config)
    result = RunResult(files=found.files, errors=found.errors)
    if dry_run:
        with Database(state_dir) as database:
            maintenance = load_maintenance(database) if database.exists() else None
        context = Context(config, state_dir, now, 0, True, maintenance)
        for _ in _analyse(context, result, jobs, progress):
            pass
    else:
        with run_lock(state_dir) as taken:
            if not taken:
                return RunResult(overlapped=True)
            with Database(state_dir, "w") as database, database.shared_with_readers():
                with database.transaction():
                    register_channels(database, config, now)
                    clock = advance_clock(database, now)
                context = Context(config, state_dir, now, clock, False, load_maintenance(database))
                for changes in _analyse(context, result, jobs, progress, database.close):
                    _commit(database, changes)
                finish(database, context, result)
        publish(config, result)
    result.events.sort(key=in_order)
    return result


def _analyse(
    context: Context,
    result: RunResult,
    jobs: int | None,
    progress: Progress | None,
    before_fork: Callable[[], None] = lambda: None,
) -> Iterator[Changes]:
    work = partial(advance_files, context=context)
    for changes in in_workers(work, result.files, jobs, progress, before_fork):
        if isinstance(changes, FileError):
            result.errors.append(changes)
            continue
        yield changes
        result.series += sum(not record.skipped for record in changes.series)
        result.events += [event for event in changes.events if event.alerting]
        result.notes += changes.notes
        result.errors += changes.errors


def _commit(database: Database, changes: Changes) -> None:
    if changes.files:
        with database.transaction():
            save_cursors(database, changes.files, changes.series, changes.states)
            save_events(database, changes.events)
