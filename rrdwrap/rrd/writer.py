"""Writes RRD files of our own, such as tracks, which nothing else updates.

librrd makes the empty file, and we store the rows. A row's place in its ring follows from its time
alone and the last update is stored last, so writing again after a kill gives the same bytes.
librrd's own update cannot promise that.
"""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from rrdwrap.columns import Floats
from rrdwrap.errors import FileError
from rrdwrap.rrd.layout import PREFIX_BYTES, read_shape
from rrdwrap.rrd.library import call_librrd
from rrdwrap.rrd.model import Archive
from rrdwrap.rrd.reader import RrdFile
from rrdwrap.safe_files import drafted


class Design(NamedTuple):
    """A file of GAUGE sources. Archives are (AVERAGE or MAX, steps, rows).

    The first archive has one step a row, and at least as many rows as any other has steps.
    `mark` goes into a header byte that RRDtool leaves unused.
    """

    step: int
    names: tuple[str, ...]
    archives: tuple[tuple[str, int, int], ...]
    mark: int = 0


class RrdWriter(RrdFile):
    """An open file made by `new_rrd`."""

    def __init__(self, path: str, folder: int | None = None) -> None:
        super().__init__(path, os.O_RDWR | os.O_NOFOLLOW, folder)

    def slot(self, archive: Archive, moment: int) -> int:
        return moment // archive.resolution % archive.rows

    def append(self, first: int, rows: Floats) -> None:
        """Add consecutive rows, the first stamped `first`. Times already stored are passed over."""
        step, finest = self.header.step, self.header.archives[0]
        last = first + (len(rows) - 1) * step
        if last <= self.last_update:
            return
        for archive in self.header.archives[1:]:
            if last // archive.resolution > self.last_update // archive.resolution:
                self._consolidate(archive, first, rows)
        start = max(self.last_update + step, last - (finest.rows - 1) * step)
        self.put(finest, start, _cut(rows, first, start, last, step))
        self.set_last_update(last)

    def put(self, archive: Archive, first: int, rows: Floats) -> None:
        """Store consecutive rows, no more than the archive holds."""
        slot, base = self.slot(archive, first), self.layout.rows_at[archive.index]
        head = (archive.rows - slot) * self.layout.row_bytes
        data = rows.tobytes()
        self._write(data[:head], base + slot * self.layout.row_bytes)
        if len(data) > head:
            self._write(data[head:], base)

    def set_last_update(self, moment: int) -> None:
        """Make the rows up to `moment` visible."""
        pointers = [self.slot(archive, moment) for archive in self.header.archives]
        self._write(self.layout.pointers.pack(*pointers), self.layout.pointers_at)
        self._write(self.layout.time.pack(moment), self.layout.live_at)
        self.last_update = moment

    def _consolidate(self, archive: Archive, first: int, rows: Floats) -> None:
        step, size = self.header.step, archive.resolution
        end = (first + (len(rows) - 1) * step) // size * size
        oldest = end - archive.rows * size
        if not self.last_update:  # an empty file has no old rows to blank
            oldest = max(oldest, (first - step) // size * size)
        start = max(self.last_update // size * size, oldest) + step
        if start > end:
            return
        fine = _cut(rows, first, start, end, step)
        stored = (self.last_update - start) // step + 1
        if stored > 0:
            earlier = self._read_ring(self.header.archives[0], start, stored)
            fine = np.concatenate((earlier, fine[stored:]))
        groups = fine.reshape(-1, archive.steps, fine.shape[1])
        coarse = np.fmax.reduce(groups, axis=1) if archive.function == "MAX" else _mean(groups)
        self.put(archive, start - step + size, coarse)

    def _write(self, data: bytes, offset: int) -> None:
        try:
            while data:
                written = os.pwrite(self.descriptor, data, offset)
                data, offset = data[written:], offset + written
        except OSError as error:
            raise FileError.from_os_error(self.path, error) from None


def _cut(rows: Floats, first: int, start: int, end: int, step: int) -> Floats:
    """The rows stamped `start` to `end`, with unknowns for the times before `first`."""
    begin, stop = (start - first) // step, (end - first) // step + 1
    if begin >= 0:
        return rows[begin:stop]
    missing = np.full((min(stop, 0) - begin, rows.shape[1]), np.nan)
    return np.concatenate((missing, rows[: max(stop, 0)]))


def _mean(groups: Floats) -> Floats:
    known = groups == groups
    count = known.sum(axis=1)
    total = np.where(known, groups, 0).sum(axis=1)
    mean: Floats = np.where(count, total / np.maximum(count, 1), np.nan)
    return mean


@lru_cache(maxsize=16)
def _empty_file(design: Design) -> bytes:
    import tempfile

    with tempfile.TemporaryDirectory(prefix="rrdwrap-") as folder:
        path = os.path.join(folder, "empty.rrd")
        call_librrd(
            "create",
            path,
            f"--step={design.step}",
            *(f"DS:{name}:GAUGE:{2 * design.step}:U:U" for name in design.names),
            *(f"RRA:{function}:0.999:{steps}:{rows}" for function, steps, rows in design.archives),
        )
        with open(path, "rb") as file:
            data = bytearray(file.read())
    data[read_shape(bytes(data[:PREFIX_BYTES])).parameters_at] = design.mark
    return bytes(data)


@contextmanager
def new_rrd(path: str, design: Design, last_update: int) -> Iterator[RrdWriter]:
    """Fill an empty file, which takes the place of `path` only when the block ends well."""
    try:
        empty = _empty_file(design)
    except OSError as error:
        raise FileError.from_os_error(error.filename or path, error) from None
    with drafted(path, empty) as draft, RrdWriter(draft.name, draft.folder) as writer:
        writer.path = path
        writer.set_last_update(last_update)
        yield writer


def write_table(path: str, step: int, names: Sequence[str], first: int, rows: Floats) -> None:
    """Make a file with one archive that holds exactly these rows, as input for rrdgraph."""
    design = Design(step, tuple(names), (("AVERAGE", 1, len(rows)),))
    with new_rrd(path, design, first - step) as writer:
        writer.append(first, np.asarray(rows, dtype=np.float64))
