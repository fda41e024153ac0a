"""Where things lie in an RRD file.

The file is a dump of C structs, so the offsets depend on the machine that made it:

    head | data sources | archives | last update | PDP state | CDP state | ring pointers | rows
    <------- definitions --------> <------------------- live part --------------------->
"""

import math
import re
import struct
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from rrdwrap.rrd.marker import stored_marker
from rrdwrap.rrd.model import MEASURED_FUNCTIONS, Archive, DataSource, Header

MOST_SOURCES = 10_000
MOST_ARCHIVES = 1_000
MOST_HEADER_BYTES = 16 << 20
MOST_FILE_BYTES = 1 << 40
LATEST_TIME = 1 << 36
NEWEST_VERSION = 5

PREFIX_BYTES, SEAL_BYTES = 48, 4
_FLOAT_COOKIE = 8.642135e130
SOURCE_BYTES, PDP_BYTES, CDP_BYTES, PARAMETER_BYTES = 120, 112, 80, 80
_NAME = re.compile(r"[A-Za-z0-9_-]{1,19}")
RESTORE = "Restore it from a backup, or exclude it"


class FormatError(Exception):
    """Bytes that are not a usable RRD. The arguments are the cause and the remedy."""


class Shape(NamedTuple):
    """What the first bytes say: the machine's conventions, and how many of each struct follow."""

    version: int
    order: str
    long: str
    alignment: int
    sources: int
    archives: int
    step: int
    parameters_at: int
    archive_bytes: int
    definition_bytes: int


@dataclass(frozen=True, eq=False)
class Layout:
    """A header with its offsets."""

    header: Header
    shape: Shape
    mark: int
    seal: bytes
    """These two lie in header bytes that RRDtool leaves unused. See rrd/writer.py."""
    time: struct.Struct
    pointers: struct.Struct
    live_at: int
    pointers_at: int
    rows_at: tuple[int, ...]
    row_bytes: int
    file_bytes: int


def _aligned(offset: int, alignment: int) -> int:
    return offset + -offset % alignment


@lru_cache(maxsize=256)
def read_shape(prefix: bytes) -> Shape:
    """Recognise the machine from the first PREFIX_BYTES."""
    if not prefix:
        raise FormatError("the file is empty", "Let the poller create it anew, or exclude it")
    if not b"RRD\0".startswith(prefix[:4]):
        if prefix.lstrip().startswith((b"<?xml", b"<rrd", b"<!--")):
            raise FormatError("this is an XML dump", "Turn it into an RRD with `rrdtool restore`")
        raise FormatError("this is not an RRD file", "Exclude it, or give it another extension")
    if len(prefix) < PREFIX_BYTES:
        raise FormatError(f"the file is truncated at {len(prefix)} bytes", RESTORE)
    version = int(prefix[4:8]) if prefix[4:8].isdigit() else 0
    if not 1 <= version <= NEWEST_VERSION:
        raise FormatError(
            f"RRD format {_text(prefix[4:8])!r} is not one of 0001 to 000{NEWEST_VERSION}",
            "Upgrade rrdwrap, or restore the file if it is damaged",
        )
    order, alignment = _find_cookie(prefix)
    counts_at = _aligned(9, alignment) + 8
    # Two counts that are both above zero fill both halves of a 64-bit word.
    long = "I" if alignment == 4 or all(struct.unpack_from("II", prefix, counts_at)) else "Q"
    size = struct.calcsize(order + long)
    sources, archives, step = struct.unpack_from(f"{order}3{long}", prefix, counts_at)
    if not (
        0 < sources <= MOST_SOURCES
        and 0 < archives <= MOST_ARCHIVES
        and sources * archives * CDP_BYTES <= MOST_HEADER_BYTES
        and 0 < step < LATEST_TIME
    ):
        claim = f"{sources} data sources, {archives} archives and a step of {step} s"
        raise FormatError(f"the header is damaged: it claims {claim}", RESTORE)
    parameters_at = _aligned(counts_at + 3 * size, alignment)
    archive_bytes = _aligned(_aligned(20, size) + 2 * size, alignment) + PARAMETER_BYTES
    total = parameters_at + PARAMETER_BYTES + sources * SOURCE_BYTES + archives * archive_bytes
    return Shape(
        version,
        order,
        long,
        alignment,
        sources,
        archives,
        step,
        parameters_at,
        archive_bytes,
        total,
    )


def _find_cookie(prefix: bytes) -> tuple[str, int]:
    for alignment in (8, 4):
        for order in "<>":
            if struct.unpack_from(order + "d", prefix, _aligned(9, alignment))[0] == _FLOAT_COOKIE:
                return order, alignment
    raise FormatError(
        "the header is damaged, or its floating-point format is unknown",
        "Run `rrdtool dump` on the machine that made it and `rrdtool restore` here",
    )


def has_wide_time(shape: Shape, live: bytes) -> bool:
    """Whether time_t has 64 bits, as it has on recent 32-bit systems too."""
    if shape.long == "Q":
        return True
    reading_at = _aligned(12, shape.alignment)
    if shape.version < 3 or len(live) <= reading_at:
        return False
    seconds, microseconds = struct.unpack_from(shape.order + "qI", live)
    return bool(0 <= seconds < 1 << 32 and microseconds < 1_000_000 and live[reading_at])


@lru_cache(maxsize=512)
def read_layout(definitions: bytes, wide_time: bool) -> Layout:
    """Parse the definitions. Cached, because a host has thousands of files but few layouts."""
    shape = read_shape(definitions[:PREFIX_BYTES])
    sources_at = shape.parameters_at + PARAMETER_BYTES
    archives_at = sources_at + shape.sources * SOURCE_BYTES
    header = Header(
        shape.version,
        shape.step,
        tuple(
            _read_source(shape, definitions, at)
            for at in range(sources_at, archives_at, SOURCE_BYTES)
        ),
        tuple(
            _read_archive(shape, definitions, archives_at + index * shape.archive_bytes, index)
            for index in range(shape.archives)
        ),
    )
    time_code = "q" if wide_time else "I"
    time = struct.Struct(shape.order + time_code)
    pointers = struct.Struct(f"{shape.order}{shape.archives}{shape.long}")
    clock_bytes = time.size
    if shape.version >= 3:
        clock_bytes += struct.calcsize(shape.order + shape.long)
        clock_bytes = _aligned(clock_bytes, min(time.size, shape.alignment))
    between = clock_bytes - time.size + shape.sources * (PDP_BYTES + shape.archives * CDP_BYTES)
    offsets = [len(definitions) + time.size + between + pointers.size]
    for archive in header.archives:
        offsets.append(offsets[-1] + archive.rows * shape.sources * 8)
    if offsets[-1] > MOST_FILE_BYTES:
        raise FormatError(f"the header is damaged: it claims {offsets[-1]} bytes", RESTORE)
    return Layout(
        header=header,
        shape=shape,
        mark=definitions[shape.parameters_at],
        seal=definitions[shape.parameters_at + 1 : shape.parameters_at + 1 + SEAL_BYTES],
        time=time,
        pointers=pointers,
        live_at=len(definitions),
        pointers_at=offsets[0] - pointers.size,
        rows_at=tuple(offsets[:-1]),
        row_bytes=shape.sources * 8,
        file_bytes=offsets[-1],
    )


def _text(field: bytes) -> str:
    return field.partition(b"\0")[0].decode("ascii", "replace")


def _read_source(shape: Shape, data: bytes, at: int) -> DataSource:
    name, kind = _text(data[at : at + 20]), _text(data[at + 20 : at + 40])
    if not (_NAME.fullmatch(name) and _NAME.fullmatch(kind)):
        raise FormatError(f"the header is damaged: a data source is called {name!r}", RESTORE)
    if kind == "COMPUTE":  # its formula lies where the limits would
        marker = stored_marker(shape.order, data, at + 40)
        return DataSource(name, kind, 0, math.nan, math.nan, marker)
    (heartbeat,) = struct.unpack_from(shape.order + shape.long, data, at + 40)
    return DataSource(name, kind, heartbeat, *struct.unpack_from(shape.order + "2d", data, at + 48))


def _read_archive(shape: Shape, data: bytes, at: int, index: int) -> Archive:
    function = _text(data[at : at + 20])
    counts = struct.Struct(f"{shape.order}2{shape.long}")
    rows, steps = counts.unpack_from(data, at + _aligned(20, counts.size // 2))
    if not (_NAME.fullmatch(function) and rows and 0 < rows * steps * shape.step < LATEST_TIME):
        claim = f"archive {index} claims {rows} rows of {steps} steps"
        raise FormatError(f"the header is damaged: {claim}", RESTORE)
    xff = math.nan
    if function in MEASURED_FUNCTIONS:
        xff_at = at + shape.archive_bytes - PARAMETER_BYTES
        (xff,) = struct.unpack_from(shape.order + "d", data, xff_at)
    return Archive(index, function, rows, steps, steps * shape.step, xff)
