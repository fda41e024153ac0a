"""Finds and opens the files to analyse."""

import os
import stat
from collections.abc import Iterable
from dataclasses import dataclass, field

from rrdwrap.config import Config
from rrdwrap.errors import FileError, UsageError
from rrdwrap.paths import os_path, path_text, source_name
from rrdwrap.rrd import Header, Rrd, open_rrd

TRACK_SOURCES = ("alert", "score", "expected", "lower", "upper")


@dataclass
class Found:
    """Source names in order, and what could not be searched."""

    files: list[str] = field(default_factory=list)
    errors: list[FileError] = field(default_factory=list)


def find_sources(paths: Iterable[str | os.PathLike[str]], config: Config) -> Found:
    """Take files as they are named, and search folders for regular files that end in .rrd.

    Without paths, the configured sources are used.
    """
    paths = list(paths) or config.sources
    if not paths:
        raise UsageError("name an RRD file or a folder, or set `sources` in the configuration")
    found = Found()
    visited: set[tuple[int, int]] = set()
    own = os.path.join(config.state_folder(), "tracks")
    if os.path.isdir(own):
        visited.add(_identity(os.stat(own)))
    for path in paths:
        name = source_name(path)
        try:
            is_folder = stat.S_ISDIR(os.stat(os_path(name)).st_mode)
        except OSError as error:
            found.errors.append(FileError.from_os_error(name, error))
            continue
        if is_folder:
            _search(os_path(name), config, visited, found)
        else:
            found.files.append(name)
    found.files = sorted(set(found.files))
    return found


def open_source(path: str, config: Config) -> Rrd:
    """Open a source by the name that `find_sources` gave it. Raises FileError."""
    return open_rrd(path)


def is_track(header: Header) -> bool:
    """Whether the file is one of ours, from any state folder."""
    return header.names[: len(TRACK_SOURCES)] == TRACK_SOURCES


def _identity(status: os.stat_result) -> tuple[int, int]:
    return status.st_dev, status.st_ino


def _search(top: str, config: Config, visited: set[tuple[int, int]], found: Found) -> None:
    folders = [top]
    links: list[str] = []
    # Links wait until last, so that a folder reached both ways goes by its real name.
    while folders or links:
        folder = folders.pop() if folders else links.pop()
        try:
            identity = _identity(os.stat(folder))
            if identity in visited:
                continue
            visited.add(identity)
            with os.scandir(folder) as listing:
                entries = sorted(listing, key=lambda entry: entry.name)
        except OSError as error:
            found.errors.append(FileError.from_os_error(path_text(folder), error))
            continue
        for entry in entries:
            try:
                if entry.is_dir():
                    (links if entry.is_symlink() else folders).append(entry.path)
                elif entry.name.lower().endswith(".rrd") and entry.is_file():
                    name = path_text(entry.path)
                    if config.includes(name):
                        found.files.append(name)
            except OSError:  # a link that leads round in a loop, or out of reach
                continue
