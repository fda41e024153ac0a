"""Files that only rrdcached can reach. Their names are relative to its base, or absolute there."""

import math
import posixpath
import re
from collections.abc import Callable
from functools import lru_cache
from typing import BinaryIO, NamedTuple, TypeVar

import numpy as np

from rrdwrap.columns import Floats
from rrdwrap.errors import FileError
from rrdwrap.files.names import os_path, path_text
from rrdwrap.rrd.marker import printed_marker
from rrdwrap.rrd.model import MEASURED_FUNCTIONS, Archive, DataSource, Header, Rrd
from rrdwrap.rrd.rrdcached import Daemon, Refusal, read_lines

T = TypeVar("T")

_DEFINITION = re.compile(
    r"(rrd_version|step|ds\[.*\]\.(type|minimal_heartbeat|min|max|cdef)"
    r"|rra\[\d+\]\.(cf|rows|pdp_per_row|xff)) "
)
_MOST_CELLS = 1 << 24
_TRIES = 4
_UNLISTED = (
    "Check that its path starts from the daemon's base. rrdcached does not list a name that lacks "
    ".rrd at its end, or has an earlier .rrd in it: give such a file's path in full"
)


def list_files(daemon: Daemon, path: str) -> list[str]:
    """The RRD files at a path, where `/` and `.` are the base. Raises FileError."""
    path = posixpath.normpath(path)
    base = _base(daemon) if path.startswith("/") else ""
    if base and f"{path}/".startswith(f"{base}/"):
        folder, prefix = path.removeprefix(base).strip("/"), path
    else:
        folder = prefix = "" if path == "." else path.strip("/")
    if ".." in folder.split("/"):
        raise FileError(path, "no such file or directory", "Check the path")
    if path.lower().endswith(".rrd"):  # LIST would take brackets and stars for a pattern
        return [path]
    try:
        names = daemon.ask("LIST", "RECURSIVE", f"/{os_path(folder)}")[1]
    except Refusal as refusal:
        raise _explain(daemon, path, "LIST", refusal) from None
    if not names:
        raise FileError(path, "rrdcached lists no RRD file in it", _UNLISTED)
    # A name becomes part of a track's path.
    safe = [name for name in names if not {"..", ""} & set(name.split("/"))]
    return [posixpath.join(prefix, path_text(name)) for name in safe]


def _base(daemon: Daemon) -> str:
    """No command asks for it, but the daemon names it when told to flush a folder."""
    try:
        daemon.ask("FLUSH", ".")
    except Refusal as refusal:
        if match := re.fullmatch(r"No such file: (.*)/\.\.", str(refusal)):
            return path_text(match[1])
    return ""


def _explain(daemon: Daemon, path: str, command: str, refusal: Refusal) -> FileError:
    if refusal.is_forbidden_command:
        return daemon.forbids(command)
    if refusal.is_unknown_command:
        cause = f"it has no {command} command, so it is older than 1.7"
        return daemon.error(cause, "Upgrade it, or run rrdwrap on its host")
    cause = f"it is not on this host, and rrdcached says: {str(refusal).rstrip('.')}"
    if command == "LIST":
        return FileError(path, cause, _UNLISTED)
    return FileError(path, cause, "Check the file, and that its path starts from the daemon's base")


class _Fetched(NamedTuple):
    first: int
    step: int
    values: Floats


class RemoteRrd(Rrd):
    """A file read with INFO and FETCHBIN. Raises FileError."""

    def __init__(self, daemon: Daemon, path: str) -> None:
        self.path, self._daemon, self._name = path, daemon, os_path(path)
        # Each data source asks for the same rows in turn.
        self._recent: dict[int, tuple[int, int, Floats]] = {}
        daemon.flush_name(self._name)
        lines = self._ask("INFO", read=read_lines)[1]
        try:
            self.header = _read_header(tuple(filter(_DEFINITION.match, lines)))
            stamps = (line for line in lines if line.startswith("last_update "))
            self.last_update = int(next(stamps, "").split()[-1])
        except (ValueError, LookupError):
            cause = "rrdcached's description of it cannot be read"
            raise FileError(path, cause, "Check it with `rrdtool info` on its host") from None
        self._newest = self.last_update - self.last_update % self.header.step

    def close(self) -> None:
        self._recent.clear()

    def read_rows(self, archive: Archive, first: int, last: int) -> Floats:
        if self._recent.get(archive.index, ())[:2] != (first, last):
            self._recent[archive.index] = first, last, self._read_settled(archive, first, last)
        return self._recent[archive.index][2].copy()

    def _read_settled(self, archive: Archive, first: int, last: int) -> Floats:
        """The daemon's reads do not wait for its own writes, so a new row calls for a new try."""
        for _ in range(_TRIES):
            before = self._newest
            rows = self._read(archive, first, last)
            self._newest = int(self._ask("LAST", read=read_lines)[0])
            if self._newest == before:
                return rows
        raise FileError(self.path, "it kept changing while being read", "The next run tries again")

    def _read(self, archive: Archive, first: int, last: int) -> Floats:
        size = archive.resolution
        rows = np.full(((last - first) // size + 1, len(self.header.sources)), np.nan)
        # FETCH takes no resolution. It answers from the finest archive that reaches the start.
        finer = [
            self._reach(other) - 1
            for other in self.header.archives
            if other.resolution < size and _serves(other, archive.function)
        ]
        start = max(min([first - size, *finer]), self._reach(archive), 1)
        if start >= last:
            return rows
        got = self._ask("FETCHBIN", archive.function, str(start), str(last - 1), read=_read_table)[
            1
        ]
        if got.values.shape[1] != rows.shape[1]:
            raise FileError(
                self.path, "it was rewritten while being read", "The next run tries again"
            )
        if got.step == size:
            skipped = max(0, (first - got.first) // size)
            at = (got.first - first) // size + skipped
            part = got.values[skipped:][: len(rows) - at]
            rows[at : at + len(part)] = part
        return rows

    def _reach(self, archive: Archive) -> int:
        """Where the oldest row now begins."""
        return (self._newest // archive.resolution - archive.rows) * archive.resolution

    def _ask(self, command: str, *more: str, read: Callable[[BinaryIO, int], T]) -> tuple[str, T]:
        try:
            return self._daemon.exchange((command, self._name, *more), read)
        except Refusal as refusal:
            raise _explain(self._daemon, self.path, command, refusal) from None


def _serves(archive: Archive, function: str) -> bool:
    return archive.function == function or (
        archive.steps == 1 and archive.function in MEASURED_FUNCTIONS
    )


def _read_table(stream: BinaryIO, count: int) -> _Fetched:
    """Five lines of facts, then a line and a run of doubles for each data source."""
    _, start, _, step, _ = (int(line.partition(" ")[2]) for line in read_lines(stream, 5))
    columns = []
    for _ in range(count - 5):
        *_, rows, width, order = read_lines(stream, 1)[0].split()
        if width != "8" or not 0 <= int(rows) * (count - 5) <= _MOST_CELLS:
            raise ValueError(rows)
        data = stream.read(8 * int(rows) + 1)
        columns.append(np.frombuffer(data, "<f8" if order == "LITTLE" else ">f8", int(rows)))
    return _Fetched(start + step, step, np.column_stack(columns))


@lru_cache(maxsize=512)
def _read_header(lines: tuple[str, ...]) -> Header:
    facts = {key: value for key, _, value in (line.split(" ", 2) for line in lines)}
    step = int(facts["step"])
    names = [match[1] for key in facts if (match := re.fullmatch(r"ds\[([\w-]+)\]\.type", key))]
    sources = tuple(
        DataSource(
            name,
            facts[f"ds[{name}].type"],
            int(facts.get(f"ds[{name}].minimal_heartbeat", 0)),
            float(facts.get(f"ds[{name}].min", math.nan)),
            float(facts.get(f"ds[{name}].max", math.nan)),
            printed_marker(facts.get(f"ds[{name}].cdef", "")),
        )
        for name in names
    )
    archives: list[Archive] = []
    while f"{(key := f'rra[{len(archives)}]')}.cf" in facts:
        rows, steps = int(facts[f"{key}.rows"]), int(facts[f"{key}.pdp_per_row"])
        xff = float(facts.get(f"{key}.xff", math.nan))
        archives.append(Archive(len(archives), facts[f"{key}.cf"], rows, steps, steps * step, xff))
    if not (sources and archives and all(a.rows > 0 and a.resolution > 0 for a in archives)):
        raise ValueError(lines)
    return Header(int(facts["rrd_version"]), step, sources, tuple(archives))
