"""Copies an RRD file with columns added or left out, and every other byte as it is.

`rrdtool tune` does much the same, but it locks the file and starts the rings anew.
"""

import math
import os
import struct
import sys
from collections.abc import Collection, Iterator, Mapping
from itertools import repeat
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rrdwrap.rrd.layout import (
    CDP_BYTES,
    PARAMETER_BYTES,
    PDP_BYTES,
    PREFIX_BYTES,
    RESTORE,
    SOURCE_BYTES,
    FormatError,
    Layout,
    has_wide_time,
    read_layout,
    read_shape,
)
from rrdwrap.rrd.marker import Marker
from rrdwrap.rrd.model import MEASURED_FUNCTIONS, Archive

_BLOCK_BYTES = 1 << 20
_UNKNOWN, _ONE = np.array([math.nan, 1.0]).view(np.uint64)


class _Column(NamedTuple):
    """All that the header holds about one data source."""

    definition: bytes
    pdp: bytes
    cdps: tuple[bytes, ...]


def is_native(layout: Layout) -> bool:
    """Whether the file was made for this kind of machine."""
    shape = layout.shape
    return (shape.order, struct.calcsize(f"<{shape.long}"), shape.alignment) == (
        "<" if sys.byteorder == "little" else ">",
        struct.calcsize("L"),
        struct.calcsize("Bd") - 8,
    )


class _Parts:
    """A file taken apart. Raises FormatError."""

    def __init__(self, descriptor: int) -> None:
        self.descriptor = descriptor
        shape = read_shape(self.read(PREFIX_BYTES, 0))
        end = shape.definition_bytes
        wide_time = has_wide_time(shape, os.pread(descriptor, 32, end))
        self.layout = layout = read_layout(self.read(end, 0), wide_time)
        data = self.read(layout.rows_at[0], 0)
        sources_at = shape.parameters_at + PARAMETER_BYTES
        cdps_at = layout.pointers_at - shape.archives * shape.sources * CDP_BYTES
        pdps_at = cdps_at - shape.sources * PDP_BYTES
        self.head = data[:sources_at]
        self.archives_and_clock = data[sources_at + shape.sources * SOURCE_BYTES : pdps_at]
        self.pointers = data[layout.pointers_at :]
        self.last_update: int = layout.time.unpack_from(data, layout.live_at)[0]

        def cut(start: int, size: int, index: int) -> bytes:
            return data[start + index * size : start + (index + 1) * size]

        cdps = range(shape.archives * shape.sources)
        self.columns = {
            name: _Column(
                cut(sources_at, SOURCE_BYTES, index),
                cut(pdps_at, PDP_BYTES, index),
                tuple(cut(cdps_at, CDP_BYTES, at) for at in cdps[index :: shape.sources]),
            )
            for index, name in enumerate(layout.header.names)
        }
        if len(self.columns) != shape.sources:
            raise FormatError("the header is damaged: two data sources share a name", RESTORE)

    def read(self, size: int, offset: int) -> bytes:
        data = os.pread(self.descriptor, size, offset)
        if len(data) != size:
            raise FormatError("it was cut short while being copied", "Try again")
        return data

    def rows(self, names: list[str], block: int) -> Iterator[NDArray[np.uint64]]:
        """The bits of some columns, through all archives."""
        layout = self.layout
        chosen = [layout.header.names.index(name) for name in names]
        for at in range(layout.rows_at[0], layout.file_bytes, block * layout.row_bytes):
            data = self.read(min(block * layout.row_bytes, layout.file_bytes - at), at)
            yield np.frombuffer(data, np.uint64).reshape(-1, layout.shape.sources)[:, chosen]

    def head_for(self, sources: int) -> bytes:
        head = bytearray(self.head)
        struct.pack_into("L", head, struct.calcsize("9sd"), sources)
        return bytes(head)


class Reshape(NamedTuple):
    """A change of columns, for a native file. Its methods raise FormatError and OSError."""

    added: Mapping[str, Marker]
    removed: Collection[str]

    def copy(self, source: int, target: int) -> None:
        """Bring the open file `target` up to date, writing only the blocks that differ."""
        old = _Parts(source)
        kept = self._kept(old)
        columns = [old.columns[name] for name in kept]
        columns += [_new_column(name, marker, old) for name, marker in self.added.items()]
        header = b"".join(
            (
                old.head_for(len(columns)),
                *(column.definition for column in columns),
                old.archives_and_clock,
                *(column.pdp for column in columns),
                *(cdp for cdps in zip(*(c.cdps for c in columns), strict=True) for cdp in cdps),
                old.pointers,
            )
        )
        offset = len(header)
        blanks = _blanks(old.layout.header.archives)
        for block in old.rows(kept, _block_rows(old)):
            rows = np.empty((len(block), len(columns)), np.uint64)
            rows[:, : len(kept)] = block
            rows[:, len(kept) :] = np.fromiter(blanks, np.uint64, len(block))[:, None]
            _store(target, rows.tobytes(), offset)
            offset += rows.nbytes
        _store(target, header, 0)  # last, as in an update

    def check(self, source: int, target: int) -> None:
        """Read the copy afresh, and compare every bit that it should share with the original."""
        old, new = _Parts(source), _Parts(target)
        kept, block = self._kept(old), _block_rows(old)
        if not (
            list(new.columns) == [*kept, *self.added]
            and os.fstat(target).st_size == new.layout.file_bytes
            and new.head_for(len(old.columns)) == old.head
            and (new.archives_and_clock, new.pointers) == (old.archives_and_clock, old.pointers)
            and all(new.columns[name] == old.columns[name] for name in kept)
            and all(map(np.array_equal, old.rows(kept, block), new.rows(kept, block)))
        ):
            raise FormatError("its copy came out different", "Check the disk, and try again")

    def _kept(self, old: _Parts) -> list[str]:
        return [name for name in old.columns if name not in self.removed]


def _block_rows(parts: _Parts) -> int:
    return max(1, _BLOCK_BYTES // parts.layout.row_bytes)


def _blanks(archives: tuple[Archive, ...]) -> Iterator[np.uint64]:
    """A new column's cells. An unknown seasonal cell would stop the smoothing of every column."""
    for archive in archives:
        yield from repeat(_ONE if _is_seasonal(archive) else _UNKNOWN, archive.rows)


def _is_seasonal(archive: Archive) -> bool:
    return archive.function.endswith("SEASONAL")


def _new_column(name: str, marker: Marker, old: _Parts) -> _Column:
    definition = struct.pack("20s20s80s", name.encode(), b"COMPUTE", marker.pack())
    steps = old.last_update // old.layout.header.step
    cdps = tuple(_new_cdp(archive, steps) for archive in old.layout.header.archives)
    return _Column(definition, b"U".ljust(PDP_BYTES, b"\0"), cdps)


def _new_cdp(archive: Archive, steps: int) -> bytes:
    """The ten slots of consolidation state, for a column that has seen only unknowns."""
    slots: dict[int, float] = {}
    if archive.function in MEASURED_FUNCTIONS:
        slots = {0: math.nan, 1: steps % archive.steps, 8: math.nan, 9: math.nan}
    elif _is_seasonal(archive):
        slots = {2: 1.0, 3: 1.0}
    elif archive.function.endswith("HWPREDICT"):  # a known forecast keeps the deviations known
        slots = {6: 1, 7: 1}
    values = [slots.get(slot, 0) for slot in range(10)]
    return b"".join(struct.pack("L" if type(v) is int else "d", v).ljust(8, b"\0") for v in values)


def _store(descriptor: int, data: bytes, offset: int) -> None:
    if os.pread(descriptor, len(data), offset) != data:
        while data:
            written = os.pwrite(descriptor, data, offset)
            data, offset = data[written:], offset + written
