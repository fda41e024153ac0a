"""One run, from the lock to the last output.

Workers write tracks, which can be written twice without harm. Everything else about a batch of
files is committed in one transaction, so a kill at any moment loses and repeats nothing.
"""

import os
import time
from collections.abc import Callable, Generator, Sequence
from contextlib import closing, suppress
from functools import partial

from rrdwrap.config import Config
from rrdwrap.detector.registry import detector_class
from rrdwrap.errors import FileError, RrdwrapError
from rrdwrap.events.event import Event, in_order
from rrdwrap.files.safe import remove_drafts
from rrdwrap.run.batch import Stages
from rrdwrap.run.brevity import brief_errors, brief_notes
from rrdwrap.run.clock import advance_clock
from rrdwrap.run.context import Changes, Context, RunResult
from rrdwrap.run.finish import UNFINISHED, finish
from rrdwrap.run.lock import run_lock
from rrdwrap.run.notify import publish, register_channels
from rrdwrap.run.painting import open_levels
from rrdwrap.run.rebuild import rebuild
from rrdwrap.run.roll import take_roll
from rrdwrap.sources.finding import Found, find_sources
from rrdwrap.store import Database
from rrdwrap.store.alert_log import log_files
from rrdwrap.store.cursors import advance_cursors, save_cursors
from rrdwrap.store.damage import check_pages, set_aside
from rrdwrap.store.database import Damage, DamagedDatabase
from rrdwrap.store.descriptions import save_descriptions
from rrdwrap.store.events import save_events
from rrdwrap.store.maintenance import load_maintenance
from rrdwrap.watch.model import DEFAULT_DETECTORS
from rrdwrap.workers.forked import Forked
from rrdwrap.workers.pool import HUNG_AFTER, Progress, in_workers


def run(
    paths: Sequence[str | os.PathLike[str]] = (),
    config: Config | None = None,
    *,
    jobs: int | None = None,
    dry_run: bool = False,
    progress: Progress | None = None,
) -> RunResult:
    """Do the job for these files and folders, or for the configured sources.

    Files that fail are listed in the result, or counted if very many fail alike.
    Raises FileError if the state folder is unusable.
    """
    config = config or Config()
    state_dir = config.state_folder()
    found = _find_and_prepare(paths, config)
    result = RunResult(files=found.files, errors=list(found.errors))
    if dry_run:
        with Database(state_dir) as database:
            maintenance = load_maintenance(database) if database.exists() else None
        context = Context(config, state_dir, time.time(), 0, True, maintenance)
        for _ in _analyse(context, result, result.files, jobs, progress):
            pass
    else:
        with run_lock(state_dir) as taken:
            if not taken:
                return RunResult(overlapped=True)
            try:
                _record(config, result, jobs, progress)
            except DamagedDatabase as damage:
                aside = set_aside(damage.path)
                cause = f"it is damaged ({damage.cause}), and was set aside as {aside}"
                result = RunResult(files=found.files, errors=found.errors)
                try:
                    outcome = _record(config, result, jobs, progress, aside)
                except FileError as error:
                    raise FileError(damage.path, cause, f"Then: {error}".rstrip(".")) from None
                result.errors.insert(0, FileError(damage.path, cause, outcome))
        result.notes = brief_notes(list(dict.fromkeys(result.notes)))
        publish(config, result)
        _refresh_integrations(config, result)
    result.errors = brief_errors(result.errors)
    result.events.sort(key=in_order)
    return result


def _find_and_prepare(paths: Sequence[str | os.PathLike[str]], config: Config) -> Found:
    """While a child finds the files, load what each worker would otherwise load for itself."""
    if config.daemon:  # finding leaves word of a dead one in this process
        return find_sources(paths, config)
    finding = Forked(partial(find_sources, paths, config))
    with suppress(RrdwrapError):  # the workers report it, for each series that needs it
        for name in config.options.detectors or config.detectors or DEFAULT_DETECTORS:
            if name in DEFAULT_DETECTORS:  # a stranger's detector could end this process
                detector_class(name)
    return finding.result()


def _record(
    config: Config,
    result: RunResult,
    jobs: int | None,
    progress: Progress | None,
    damaged: str | None = None,
) -> str:
    """The part that holds the lock. Returns what became of a damaged database's contents."""
    state_dir, now = config.state_folder(), time.time()
    with Database(state_dir, "w") as database:
        if _is_emptied(database):
            raise Damage("it is empty")
        with database.shared_with_readers():
            with database.transaction():
                rebuilt = ""
                if database.get("clock") is None:
                    rebuilt = rebuild(database, config, now, damaged)
                if database.get(UNFINISHED):
                    remove_drafts(os.path.join(state_dir, "tracks"))
                database.set(UNFINISHED, 1)
                register_channels(database, config, now)
                previous_clock = database.get("clock", 0)
                clock = advance_clock(database, now)
                check_pages(database, clock)
            if rebuilt and not damaged:
                result.notes.append(f"{database.path} was missing. {rebuilt}.")
            result.notes += config.names.keep()
            files, newest = take_roll(database, config, result)
            context = Context(
                config,
                state_dir,
                now,
                clock,
                maintenance=load_maintenance(database),
                jobs=jobs,
                fleet_size=len(files),
                previous_clock=previous_clock,
                newest=min(newest, int(now)),
                open_levels=open_levels(database),
            )
            with closing(_analyse(context, result, files, jobs, progress, database.close)) as work:
                for changes in work:
                    _commit(database, changes)
            finish(database, context, result)
    return rebuilt


def _refresh_integrations(config: Config, result: RunResult) -> None:
    if os.path.isdir(os.path.join(config.state_folder(), "integrations")):
        from rrdwrap.integrate.refresh import refresh

        result.notes += refresh(config, time.time())


def _is_emptied(database: Database) -> bool:
    """SQLite takes a file of one byte or none for a new database."""
    is_empty = os.path.isfile(database.path) and os.lstat(database.path).st_size <= 1
    return is_empty and bool(log_files(database.folder))


def _analyse(
    context: Context,
    result: RunResult,
    files: Sequence[str],
    jobs: int | None,
    progress: Progress | None,
    before_fork: Callable[[], None] = lambda: None,
) -> Generator[Changes, None, None]:
    work = Stages(context).advance_files
    with closing(in_workers(work, files, jobs, progress, before_fork, HUNG_AFTER)) as results:
        for changes in results:
            if isinstance(changes, FileError):
                result.errors.append(changes)
                continue
            yield changes
            result.series += changes.analysed
            result.events += [event for event in changes.events if event.alerting]
            result.notes += changes.notes
            result.errors += changes.errors


def _commit(database: Database, changes: Changes) -> None:
    if changes.files:
        with database.transaction():
            save_cursors(database, changes.files, changes.series, changes.states)
            advance_cursors(database, changes.cursors)
            save_descriptions(database, changes.descriptions)
            save_events(database, [e for e in changes.events if not _is_rescored(database, e)])


def _is_rescored(database: Database, event: Event) -> bool:
    """While an event that alerts nobody is open, only its score changes. False if it is new."""
    if event.alerting or event.end is not None:
        return False
    sql = 'UPDATE events SET score = ? WHERE id = ? AND "end" IS NULL'
    return database.connection.execute(sql, (event.score, event.id)).rowcount > 0
