"""What would keep the job from telling anyone of a trouble, each with its remedy."""

import os
import shlex
from collections.abc import Iterator
from pathlib import Path

from rrdwrap.config import Config
from rrdwrap.config.load import usual_config
from rrdwrap.health.status import file_is_gone, is_included
from rrdwrap.listing.formats import plural
from rrdwrap.store import Database
from rrdwrap.store.last_run import LastRun, load_last_run
from rrdwrap.store.outbox import channel_health
from rrdwrap.times import format_duration, format_time
from rrdwrap.wording.text import quantity

_MISSED_RUNS = 3
_LEAST_FREE_BYTES = 200_000_000
_LEAST_FREE_INODES = 1000


def whats_amiss(
    database: Database, config: Config, is_scheduled: bool | None, now: float
) -> list[str]:
    """It works before the first run too. `is_scheduled` is None where that cannot be known."""
    has_run = database.exists()
    found = []
    init, test = _command("init --yes", config), _command("notify --test", config)
    if is_scheduled is False:
        found.append(f"The job is not scheduled. Schedule it with {init}.")
    if has_run:
        found += _runs(database, config, is_scheduled, now)
        found += _files(database, config)
    channels = channel_health(database) if has_run else []
    # The job may have a configuration that this call has not been given.
    if not (channels or config.notify.channel or config.notify.textfile):
        found.append(
            "No channel is set, so nobody is told of anything. "
            f"Add a [[notify.channel]] to the configuration, and try it with {test}."
        )
    found += [
        f"Channel {channel.name} fails, with {plural(channel.waiting, 'message')} waiting: "
        f"{channel.problem}. Once that is mended, try it with {test}."
        for channel in channels
        if channel.problem
    ]
    return [*found, *_disk(database)]


def is_overdue(run: LastRun | None, config: Config, now: float) -> bool:
    return run is not None and now - run.finished > _MISSED_RUNS * config.interval


def _command(arguments: str, config: Config) -> str:
    """Without its file, the command would act on another job."""
    if config.file and config.file != usual_config():
        arguments += f" --config {shlex.quote(config.file)}"
    return f"`rrdwrap {arguments}`"


def _runs(
    database: Database, config: Config, is_scheduled: bool | None, now: float
) -> Iterator[str]:
    run = load_last_run(database)
    if run is None:
        return
    if is_overdue(run, config, now) and is_scheduled is not False:
        age = now - run.finished
        yield (
            f"No run has finished for {format_duration(age)}. If one was due, check the crontab, "
            f"timer or daemon, and try {_command('run', config)} as the job's user."
        )
    if not run.files:
        yield "The last run found no files. Check the folders that the job is given."


def _files(database: Database, config: Config) -> Iterator[str]:
    run = load_last_run(database)
    rows = database.query("SELECT path, problem FROM files WHERE problem != '' ORDER BY path")
    failed = [(path, problem) for path, problem in rows if _is_wanted(path, config)]
    remedy = f"{_command('run', config)}, as the job's user, prints each cause and its remedy."
    if failed:
        (path, problem), more = failed[0], f", and {len(failed) - 1:,} more" * (len(failed) > 1)
        files = plural(len(failed), "file")
        yield f"{files} cannot be read or analysed: {path} ({problem}){more}. {remedy}"
    elif run and run.errors:
        yield f"The last run had errors, such as a folder that cannot be read. {remedy}"
    ((newest,),) = database.query("SELECT max(last_update) FROM files")
    if run and newest and run.started - newest > config.stale_after:
        yield (
            f"No file has been updated since {format_time(newest, config.zone)}. "
            "Check that the poller runs, and that these are the files that it writes."
        )


def _is_wanted(path: str, config: Config) -> bool:
    return is_included(path, config) and not file_is_gone(path, config)


def _disk(database: Database) -> Iterator[str]:
    folder = Path(database.folder)
    disk = os.statvfs(next(filter(os.path.exists, (folder, *folder.parents))))
    free = disk.f_bavail * disk.f_frsize
    # A first run, or an upgrade, may write the whole database once more in its journal.
    size = os.path.getsize(database.path) if os.path.exists(database.path) else 0
    remedy = "Free some, or move the state folder and set `state_dir`."
    if free < max(_LEAST_FREE_BYTES, size):
        yield f"The disk of {folder} is short of space, with {quantity(free, 'B')} free. {remedy}"
    elif disk.f_files and disk.f_favail < _LEAST_FREE_INODES:
        yield f"The disk of {folder} is short of inodes, with {disk.f_favail:,} free. {remedy}"
