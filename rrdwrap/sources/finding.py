"""Finds and opens the files to analyse."""

import os
import stat
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from rrdwrap.config import Config
from rrdwrap.errors import FileError, UsageError
from rrdwrap.files.names import os_path, path_text, source_name
from rrdwrap.files.safe import open_existing
from rrdwrap.rrd import Header, Rrd, open_rrd
from rrdwrap.systems import may_lack_extension

if TYPE_CHECKING:  # most runs have no daemon, and need not import sockets
    from rrdwrap.rrd.rrdcached import Daemon

TRACK_SOURCES = ("alert", "score", "expected", "lower", "upper")
_MAGIC = b"RRD\0"


class NoRrdFiles(FileError):
    """A folder that was searched in vain."""


@dataclass
class Found:
    """Source names in order, and what could not be searched."""

    files: list[str] = field(default_factory=list)
    errors: list[FileError] = field(default_factory=list)
    excluded: int = 0


def find_sources(paths: Iterable[str | os.PathLike[str]], config: Config) -> Found:
    """Take files as they are named, and search folders for RRD files.

    Without paths, the configured sources are used. With a daemon, it lists whatever path has no
    RRD files on this host, and `/` is its base.
    """
    paths = list(paths) or config.sources
    if not paths:
        raise UsageError("name an RRD file or a folder, or set `sources` in the configuration")
    found = Found()
    visited: set[tuple[int, int]] = set()
    own = os.path.join(config.state_folder(), "tracks")
    if os.path.isdir(own):
        visited.add(_identity(os.stat(own)))
    daemon = _checked_daemon(config.daemon, found) if config.daemon else None
    for path in [os.fspath(path) for path in paths]:
        if daemon and not _is_here(path, own) and _ask_for(daemon, path, config, found):
            continue
        name = source_name(path)
        try:
            is_folder = stat.S_ISDIR(os.stat(os_path(name)).st_mode)
        except OSError as error:
            found.errors.append(FileError.from_os_error(name, error))
            continue
        if is_folder:
            _search_source(name, config, visited, found)
        else:
            found.files.append(name)
    found.files = sorted(set(found.files))
    return found


def open_source(path: str, config: Config) -> Rrd:
    """Open a source as the user or `find_sources` named it. Its `path` is its recorded name.

    Raises FileError.
    """
    if not config.daemon:
        return open_rrd(source_name(path))
    from rrdwrap.rrd.remote import RemoteRrd
    from rrdwrap.rrd.rrdcached import daemon_at

    daemon = daemon_at(config.daemon)
    if not os.path.lexists(os_path(path)):
        return RemoteRrd(daemon, path_text(os.path.normpath(path)))
    name = source_name(path)
    with suppress(OSError):  # the daemon must not be led through a planted link either
        os.close(open_existing(os_path(name), os.O_PATH))
    update = "" if daemon.reported else daemon.flush(os_path(name))
    rrd = open_rrd(name)
    if update and rrd.header.attachments and update.count(":") == len(rrd.header.sources):
        rrd.close()
        cause = "rrdcached is discarding its updates, which have values for the attached columns"
        raise FileError(name, cause, "Run `rrdwrap detach` on it, and restart its poller")
    return rrd


def is_track(header: Header) -> bool:
    """Whether the file is one of ours, from any state folder."""
    return header.names[: len(TRACK_SOURCES)] == TRACK_SOURCES


def _checked_daemon(address: str, found: Found) -> "Daemon":
    """A dead one is reported here, once. Local files are then read as they are on disk."""
    from rrdwrap.rrd.rrdcached import daemon_at

    daemon = daemon_at(address)
    try:
        daemon.check()
    except FileError as error:
        found.errors.append(error)
        daemon.reported = True
    return daemon


def _is_here(path: str, own: str) -> bool:
    if not path.strip("/"):
        return False
    if not os.path.isdir(top := os_path(source_name(path))):
        return os.path.lexists(top)
    seen = {os.path.realpath(own)}
    for folder, folders, files in os.walk(top, followlinks=True):
        if (real := os.path.realpath(folder)) in seen:
            folders.clear()
        elif any(_is_rrd(folder, name) for name in files):
            return True
        seen.add(real)
    return False


def _ask_for(daemon: "Daemon", path: str, config: Config, found: Found) -> bool:
    """Have the daemon list a path. False if it is only an empty or closed folder on this host."""
    from rrdwrap.rrd.remote import list_files

    if daemon.reported:
        return True
    try:
        names = list_files(daemon, path_text(path))
    except FileError as error:
        is_about_path = error.path == os.path.normpath(path_text(path))
        if is_about_path and path.strip("/") and os.path.isdir(os_path(path)):
            return False
        found.errors.append(error)
    else:
        named = os.path.normpath(path_text(path))
        found.files += [name for name in names if name == named or config.includes(name)]
    return True


def _identity(status: os.stat_result) -> tuple[int, int]:
    return status.st_dev, status.st_ino


def _search_source(name: str, config: Config, visited: set[tuple[int, int]], found: Found) -> None:
    files, errors, excluded = len(found.files), len(found.errors), found.excluded
    _search(os_path(name), config, visited, found)
    if (files, errors) != (len(found.files), len(found.errors)):
        return
    if found.excluded > excluded:
        cause, remedy = "every RRD file in it is left out", "Check `include` and `exclude`"
    elif not _is_here(name, os.path.join(config.state_folder(), "tracks")):
        cause, remedy = "it holds no RRD file", "Name the folder that the poller writes to"
    else:  # another source has led to its files
        return
    found.errors.append(NoRrdFiles(name, cause, remedy))


def _search(top: str, config: Config, visited: set[tuple[int, int]], found: Found) -> None:
    folders = [top]
    links: list[str] = []
    # Links wait until last, so that a folder reached both ways goes by its real name.
    while folders or links:
        folder = folders.pop() if folders else links.pop()
        try:
            if (identity := _identity(os.stat(folder))) in visited:
                continue
            entries = list(_entries(folder))
            visited.add(identity)
        except OSError as error:
            found.errors.append(FileError.from_os_error(path_text(folder), error))
            continue
        except FileError as error:
            found.errors.append(error)
            continue
        for name, kind in sorted(entries):
            path = f"{folder.rstrip('/')}/{name}"
            if kind != "file":
                (links if kind == "link" else folders).append(path)
            elif config.includes(text := path_text(path)):
                found.files.append(text)
            else:
                found.excluded += 1


def _entries(folder: str) -> Iterator[tuple[str, str]]:
    """The names of a folder's RRD files, folders and links to folders, each with which it is."""
    descriptor = open_existing(folder, os.O_RDONLY | os.O_DIRECTORY)
    try:
        with os.scandir(descriptor) as listing:
            for entry in listing:
                try:
                    if entry.is_dir():
                        yield entry.name, "link" if entry.is_symlink() else "folder"
                    elif entry.is_file() and _is_rrd(folder, entry.name):
                        yield entry.name, "file"
                except OSError:  # a link that leads round in a loop, or out of reach
                    continue
    finally:
        os.close(descriptor)


def _is_rrd(folder: str, name: str) -> bool:
    """By its extension, or by its first bytes if it has none."""
    if name.lower().endswith(".rrd"):
        return True
    path = f"{folder}/{name}"
    is_expected = may_lack_extension(path)
    if "." in name and not is_expected:
        return False
    try:
        with open(open_existing(path, os.O_RDONLY | os.O_NONBLOCK), "rb", 0) as file:
            return file.read(len(_MAGIC)) == _MAGIC
    except (OSError, FileError):
        return is_expected  # so that the user hears why it cannot be read
