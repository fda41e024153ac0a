"""Compares the files that were found with those on record, before any is analysed."""

import random
from contextlib import suppress

from rrdwrap.config import Config
from rrdwrap.errors import FileError
from rrdwrap.rrd import open_rrd
from rrdwrap.run.context import RunResult
from rrdwrap.run.moves import follow_moves
from rrdwrap.sources.finding import is_track
from rrdwrap.store import Database
from rrdwrap.workers.forked import Forked
from rrdwrap.workers.pool import MOST_CRASHES


def take_roll(database: Database, config: Config, result: RunResult) -> tuple[list[str], int]:
    """Follow the files that moved. Returns the order to work in, and the latest update known."""
    on_record = database.query("SELECT path, problem != '', last_update FROM files")
    known = {path for path, _, _ in on_record}
    strangers = [path for path in result.files if path not in known]
    if strangers and (missing := known.difference(result.files)):
        result.notes += follow_moves(database, config, strangers, missing)
    updates = [last_update for _, _, last_update in on_record]
    if strangers:
        database.close()
        updates.append(Forked(lambda: max(map(_last_update, strangers))).result())
    failed = {path for path, has_failed, _ in on_record if has_failed}
    return _healthy_first(result.files, failed), max(updates, default=0)


def _last_update(path: str) -> int:
    """Call it in a child, because closing a file frees every lock that a process has on it.

    A file on rrdcached's host is not worth a request of its own.
    """
    with suppress(FileError), open_rrd(path) as rrd:
        return 0 if is_track(rrd.header) else rrd.last_update
    return 0


def _healthy_first(files: list[str], failed: set[str]) -> list[str]:
    """Crashes are limited, so those that failed last time go last, and take turns."""
    if not failed:
        return files
    suspects = list(failed.intersection(files))
    if len(suspects) > MOST_CRASHES:
        random.shuffle(suspects)
    else:
        suspects.sort()
    return [path for path in files if path not in failed] + suspects
