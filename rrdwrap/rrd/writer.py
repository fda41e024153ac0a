"""Writes RRD files of our own, such as tracks, which nothing else updates.

librrd makes the empty file, and we store the rows. A row's place in its ring follows from its time
alone and the last update is stored last, so writing again after a kill gives the same bytes.
librrd's own update cannot promise that.
"""

import os
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache
from typing import NamedTuple

from rrdwrap.columns import Floats
from rrdwrap.errors import FileError
from rrdwrap.files.safe import drafted
from rrdwrap.rrd.layout import PREFIX_BYTES, SEAL_BYTES, read_shape
from rrdwrap.rrd.library import call_librrd
from rrdwrap.rrd.loops.ring_writer import RingWriter
from rrdwrap.rrd.reader import RrdFile


class Design(NamedTuple):
    """A file of GAUGE sources. Archives are (AVERAGE or MAX, steps, rows).

    The first archive has one step a row, and at least as many rows as any other has steps.
    `mark` goes into a header byte that RRDtool leaves unused.
    """

    step: int
    names: tuple[str, ...]
    archives: tuple[tuple[str, int, int], ...]
    mark: int = 0


class RrdWriter(RingWriter, RrdFile):
    """An open file made by `new_rrd`."""

    last_update: int

    def __init__(self, path: str, folder: int | None = None) -> None:
        super().__init__(path, os.O_RDWR | os.O_NOFOLLOW, folder)


def seal_of(archives: tuple[tuple[str, int, int], ...]) -> bytes:
    """It is stored after the mark, and shows that nothing has resized the rings since."""
    return zlib.crc32(repr(archives).encode()).to_bytes(SEAL_BYTES)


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
    at = read_shape(bytes(data[:PREFIX_BYTES])).parameters_at
    data[at : at + 1 + SEAL_BYTES] = bytes([design.mark]) + seal_of(design.archives)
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
        writer.append(first, rows)
