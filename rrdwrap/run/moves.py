"""Tells what became of a file that is no longer found: moved, deleted, or only out of reach."""

import bisect
import dataclasses
import math
import os
from collections import defaultdict
from collections.abc import Collection, Sequence
from contextlib import suppress
from itertools import takewhile

from rrdwrap.columns import VALUE
from rrdwrap.config import Config
from rrdwrap.errors import RrdwrapError
from rrdwrap.events.tracker import Episode
from rrdwrap.files.names import os_path
from rrdwrap.rrd import Rrd
from rrdwrap.run.context import RunResult
from rrdwrap.run.stale import file_label
from rrdwrap.series.samples import read_samples
from rrdwrap.series.stitch import analysis_step, finest_archive
from rrdwrap.sources.finding import open_source
from rrdwrap.store import Database
from rrdwrap.store.cursors import FileRecord, change_episodes, load_files, move_cursors
from rrdwrap.store.descriptions import move_descriptions
from rrdwrap.store.events import select_events
from rrdwrap.tracks.track import move_track, track_path

# Files that were copied from one template look alike, and each likeness costs a read.
_MOST_CANDIDATES = 64


def follow_moves(
    database: Database, config: Config, strangers: Sequence[str], missing: Collection[str]
) -> list[str]:
    """Give each new file the past of the missing one that it is. Returns what to tell the user."""
    alike: dict[tuple[int, int | str], list[FileRecord]] = defaultdict(list)
    for path in sorted(missing):
        if not os.path.lexists(os_path(path)):  # another cron line may be watching it
            old = load_files(database, [path])[path]
            # RRDtool starts each ring at a random place, which a copy keeps and a dump does not.
            alike[old.header, old.phase].append(old)
            alike[old.header, os.path.basename(path)].append(old)
    notes, taken = [], set()
    for path in strangers if alike else ():
        with suppress(RrdwrapError), open_source(path, config) as rrd:
            header, name = rrd.header.checksum, os.path.basename(path)
            candidates = {*alike.get((header, rrd.phase), ()), *alike.get((header, name), ())}
            known = _recognise(
                database, config, rrd, [c for c in candidates if c.path not in taken]
            )
            if known:
                taken.add(known.path)
                _move(database, config, known, rrd)
                notes.append(f"{known.path} has moved to {path}, and its events have followed.")
    return notes


def _recognise(
    database: Database, config: Config, rrd: Rrd, candidates: list[FileRecord]
) -> FileRecord | None:
    """Among those that fit, the one whose name is most like this file's."""

    def likeness(old: FileRecord) -> tuple[int, int, str]:
        return _shared(old.path[::-1], rrd.path[::-1]), _shared(old.path, rrd.path), old.path

    for old in sorted(candidates, key=likeness, reverse=True)[:_MOST_CANDIDATES]:
        if rrd.last_update >= old.last_update:
            pairs = _then_and_now(database, config, rrd, old)
            agree = all(math.isclose(then, now, rel_tol=1e-6) for then, now in pairs)
            # Any two dead ports agree on their zeros, and any two idle links on a small number.
            is_telling = any(then % 1 or abs(then) > 1000 for then, _ in pairs)
            if agree and (is_telling or old.phase == rrd.phase != 0):
                return old
    return None


def _shared(one: str, other: str) -> int:
    """How many letters they begin with alike."""
    return sum(takewhile(bool, map(str.__eq__, one, other)))


def _then_and_now(
    database: Database, config: Config, rrd: Rrd, old: FileRecord
) -> list[tuple[float, float]]:
    """The last values that were read from the old file, each with what this one holds there."""
    steps = {watch.ds: analysis_step(rrd, watch.treatment.step) for watch in config.plan(rrd)}
    sql = "SELECT ds, cursor, last_value FROM series WHERE file = ? AND last_value IS NOT NULL"
    pairs = []
    for ds, cursor, then in database.query(sql, old.path):
        (sample,) = read_samples(rrd, rrd.column(ds), steps[ds], cursor, cursor)
        if cursor >= rrd.first_row(finest_archive(rrd)):
            pairs.append((then, sample[VALUE]))
    return pairs


def _move(database: Database, config: Config, old: FileRecord, rrd: Rrd) -> None:
    """The tracks go first. If the run is killed after that, the next finds the same move."""
    state_dir, path = config.state_folder(), rrd.path
    for ds in rrd.header.names:
        move_track(track_path(state_dir, old.path, ds), track_path(state_dir, path, ds))
    watches = [watch for watch in config.plan(rrd) if not watch.skip]
    names = {watch.ds: (watch.label, watch.description.host) for watch in watches}
    if watches:
        label = file_label(path, [watch.label for watch in watches])
        names[""] = label, watches[0].description.host

    def moved(episode: Episode) -> Episode:
        if not episode.event:
            return episode
        (stored,) = select_events(database, "id = ?", episode.event.id) or [episode.event]
        event = dataclasses.replace(episode.event, file=path, label=stored.label, host=stored.host)
        return dataclasses.replace(episode, event=event)

    with database.transaction():
        move_cursors(database, old.path, path)
        move_descriptions(database, old.path, path)
        sql = "INSERT OR IGNORE INTO series_names SELECT file, ds, ? FROM series WHERE file = ?"
        database.query(sql, old.path, path)  # so that a silence of the old path goes on
        for table in "events", "unpainted":
            database.query(f"UPDATE {table} SET file = ? WHERE file = ?", path, old.path)
        sql = 'UPDATE events SET label = ?, host = ? WHERE file = ? AND ds = ? AND "end" IS NULL'
        for ds, (label, host) in names.items():
            database.query(sql, label, host, path, ds)
        change_episodes(database, path, moved)


def is_deleted(file: FileRecord, result: RunResult, config: Config) -> bool:
    """False if it is there, or if its tree may only be unmounted, unreadable or out of reach."""
    folder = os.path.dirname(file.path)
    if config.daemon and not file.device:
        return not result.errors and _holds_any(folder, result.files)
    try:
        os.lstat(os_path(file.path))
        return False
    except OSError as error:
        if not isinstance(error, FileNotFoundError):
            return False
    nearest = folder
    while not os.path.lexists(os_path(nearest)):
        nearest = os.path.dirname(nearest)
    try:
        device = os.stat(os_path(nearest)).st_dev
    except OSError:  # a link to a tree that is gone
        return False
    if file.device and device != file.device:
        return False
    return (nearest == folder and bool(file.device)) or _holds_any(nearest, result.files)


def _holds_any(folder: str, found: list[str]) -> bool:
    prefix = folder.rstrip("/") + "/"
    at = bisect.bisect_left(found, prefix)
    return at < len(found) and found[at].startswith(prefix)
