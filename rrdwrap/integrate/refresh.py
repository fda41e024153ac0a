"""Keeps the integrations' files current. A run calls it last, if any has been written."""

import dataclasses
import os
import time
import zlib
from collections.abc import Iterable
from contextlib import suppress

from rrdwrap.config import Config
from rrdwrap.errors import FileError, RrdwrapError
from rrdwrap.files.safe import located, publish_file
from rrdwrap.integrate.answers import StoredRuns
from rrdwrap.integrate.in_place import rewrite
from rrdwrap.integrate.offered import integrations
from rrdwrap.integrate.record import Record, load_record, recorded_names, save_record
from rrdwrap.store import Database
from rrdwrap.systems.integrating import Kept

# What is left over then waits for the next run.
MOST_SECONDS = 10


def refresh(config: Config, now: float) -> list[str]:
    """Returns notes for the operator. A trouble that lasts is told once."""
    state_dir, notes = config.state_folder(), []
    with Database(state_dir) as database:
        for name in recorded_names(state_dir):
            try:
                notes += _refresh_one(StoredRuns(name, config, database, now))
            except FileError as error:
                notes.append(str(error))
    return notes


def _refresh_one(runs: StoredRuns) -> list[str]:
    before = load_record(runs.state_dir, runs.name)
    integration = integrations().get(runs.name)
    if not (before and integration):
        return []
    record = dataclasses.replace(before, stamps=dict(before.stamps))
    problems = keep_current(integration.kept(record.place, runs), record, runs.folder)
    record.problem = str(problems[0]) if problems else ""
    if record != before:
        save_record(runs.state_dir, runs.name, record)
    is_news = record.problem not in ("", before.problem)
    return [f"The files for {runs.name} are out of date: {record.problem}"] * is_news


def keep_current(files: Iterable[Kept], record: Record, own_folder: str) -> list[RrdwrapError]:
    """Make those that are due, the most urgent first, and update the record's stamps."""
    problems: list[RrdwrapError] = []
    wanted: list[Kept] = []
    try:
        for file in files:
            wanted.append(file)
    except RrdwrapError as error:
        problems.append(error)
    else:
        for path in record.stamps.keys() - {file.path for file in wanted}:
            if path.startswith(f"{own_folder}/"):
                del record.stamps[path]
                with suppress(FileError), located(path, follow=False) as place:
                    os.unlink(place.name, dir_fd=place.folder)
    deadline = time.monotonic() + MOST_SECONDS
    for _, _, stamp, file in sorted(_due(wanted, record), key=lambda due: due[:2]):
        try:
            if _write(file.path, as_bytes(file.make()), own_folder):
                record.stamps[file.path] = stamp
        except RrdwrapError as error:
            problems.append(error)
        if time.monotonic() > deadline:
            break
    return problems


def _write(path: str, content: bytes, own_folder: str) -> bool:
    """False if it has to wait for the next run."""
    if not path.startswith(f"{own_folder}/"):
        return rewrite(path, content)
    with located(path, follow=False, make_folders=True):
        publish_file(path, content)
    return True


def _due(files: list[Kept], record: Record) -> Iterable[tuple[bool, float, int, Kept]]:
    """Whether it can wait, when it was made, its stamp and the file."""
    for file in files:
        stamp = zlib.crc32(ascii(file.stamp).encode())
        try:
            made = os.stat(file.path).st_mtime
        except OSError:
            made = 0
        changed = record.stamps.get(file.path, stamp) != stamp
        is_old = not 0 <= time.time() - made < file.every
        if changed or is_old or file.path not in record.stamps:
            yield bool(file.every) and not changed, made, stamp, file


def as_bytes(content: str | bytes) -> bytes:
    return content if isinstance(content, bytes) else content.encode("utf-8", "surrogateescape")
