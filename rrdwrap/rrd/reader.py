"""Reads local RRD files without locking them.

librrd locks a file to read it, and a poller that meets the lock drops its sample. So we read the
bytes ourselves, and make sure afterwards that no update tore the read.
"""

import fcntl
import os
import stat
import struct
import sys
import time

import numpy as np

from rrdwrap.columns import Floats
from rrdwrap.errors import FileError
from rrdwrap.paths import os_path, path_text
from rrdwrap.rrd.layout import (
    LATEST_TIME,
    PREFIX_BYTES,
    RESTORE,
    FormatError,
    has_wide_time,
    read_layout,
    read_shape,
)
from rrdwrap.rrd.model import Archive, Rrd
from rrdwrap.safe_files import open_existing

_NATIVE_ORDER = "<" if sys.byteorder == "little" else ">"
_FIRST_READ = 8192
_SETTLE_TRIES = 40
_SETTLE_PAUSE = 0.00005
_LEASE_TRIES, _LEASE_PAUSE = 400, 0.005
# A struct flock that asks who holds a write lock. Asking takes no lock.
_WRITER_QUERY = struct.pack("h", fcntl.F_RDLCK).ljust(32, b"\0")
_NO_WRITER = struct.pack("h", fcntl.F_UNLCK)


def open_rrd(path: str | os.PathLike[str]) -> "RrdFile":
    """Open a file of any RRD version, word size, byte order and alignment. Raises FileError."""
    return RrdFile(path)


def _open(path: str, flags: int, folder: int | None) -> int:
    # Without O_NONBLOCK, opening a FIFO would wait for ever.
    flags |= os.O_NONBLOCK | os.O_NOCTTY
    tries = _LEASE_TRIES
    while True:
        try:
            if folder is None:
                return open_existing(path, flags)
            return os.open(path, flags, dir_fd=folder)
        except BlockingIOError:  # `attach` holds a lease on it for a moment
            if not (tries := tries - 1):
                raise
            time.sleep(_LEASE_PAUSE)


class RrdFile(Rrd):
    """A local RRD file. A relative path starts from the open `folder`, if there is one."""

    def __init__(
        self, path: str | os.PathLike[str], flags: int = os.O_RDONLY, folder: int | None = None
    ) -> None:
        self.path = path_text(path)
        try:
            self.descriptor = _open(os_path(path), flags, folder)
        except OSError as error:
            raise FileError.from_os_error(self.path, error) from None
        try:
            self._read_header()
        except BaseException as error:
            self.close()
            if isinstance(error, FormatError):
                raise FileError(self.path, *error.args) from None
            raise
        self.header = self.layout.header
        self.last_update = self._ring_time
        self._settled = self._held = False

    def close(self) -> None:
        if self.descriptor >= 0:
            os.close(self.descriptor)
            self.descriptor = -1

    @property
    def phase(self) -> int:
        self._settle_once()
        phase = 0
        for archive, pointer in zip(self.header.archives, self._pointers, strict=True):
            offset = (pointer - self._ring_time // archive.resolution) % archive.rows
            phase = (phase * 65599 + offset) & 0x7FFFFFFF
        return phase

    def is_being_written(self) -> bool:
        self._settle_once()
        return self._held

    def read_rows(self, archive: Archive, first: int, last: int) -> Floats:
        self._settle_once()
        rows = self._read_ring(archive, first, (last - first) // archive.resolution + 1)
        if self._read(self.layout.live.size, self.layout.live_at) != self._live:
            self._settle()
        # Updates since the file was opened have overwritten its oldest rows, and no others.
        lost = (self._ring_time - first) // archive.resolution - archive.rows + 1
        if lost > 0:
            rows[:lost] = np.nan
        return rows

    def newest_time(self) -> int:
        """The last update as it is now, which may be later than `last_update`."""
        self._settle()
        return self._ring_time

    def slot(self, archive: Archive, moment: int) -> int:
        """The position in the ring of the row stamped `moment`."""
        behind = self._ring_time // archive.resolution - moment // archive.resolution
        return (self._pointers[archive.index] - behind) % archive.rows

    def _read_ring(self, archive: Archive, first: int, count: int) -> Floats:
        layout = self.layout
        rows = np.empty((count, layout.shape.sources))
        slot, base = self.slot(archive, first), layout.rows_at[archive.index]
        head = archive.rows - slot
        try:
            at = base + slot * layout.row_bytes
            size = os.preadv(self.descriptor, [(rows if count <= head else rows[:head]).data], at)
            if count > head:
                size += os.preadv(self.descriptor, [rows[head:].data], base)
        except OSError as error:
            raise FileError.from_os_error(self.path, error) from None
        if size != rows.nbytes:
            raise self._changed()
        return rows if layout.shape.order == _NATIVE_ORDER else rows.byteswap(inplace=True)

    def _read_header(self) -> None:
        status = os.fstat(self.descriptor)
        if not stat.S_ISREG(status.st_mode):
            raise FormatError("this is not a regular file", "Name an RRD file")
        data = self._read(_FIRST_READ, 0)
        shape = read_shape(data[:PREFIX_BYTES])
        end = shape.definition_bytes
        if status.st_size < end:
            raise FormatError(f"the file is truncated at {status.st_size} bytes", RESTORE)
        if len(data) < end + 32:
            data = self._read(end + 32, 0)
        if len(data) < end:
            raise self._changed()
        self.layout = layout = read_layout(data[:end], has_wide_time(shape, data[end : end + 32]))
        if status.st_size < layout.file_bytes:
            sizes = f"it has {status.st_size} of the {layout.file_bytes} bytes in its header"
            raise FormatError(f"the file is truncated: {sizes}", RESTORE)
        live = data[end : end + layout.live.size]
        self._take(live if len(live) == layout.live.size else self._read(layout.live.size, end))

    def _take(self, live: bytes) -> None:
        if len(live) != self.layout.live.size:
            raise self._changed()
        self._live = live
        self._ring_time: int
        self._pointers: list[int]
        self._ring_time, *self._pointers = self.layout.live.unpack(live)
        if not 0 <= self._ring_time < LATEST_TIME:
            cause = f"the header is damaged: its last update is at {self._ring_time}"
            raise FileError(self.path, cause, RESTORE)

    def _settle_once(self) -> None:
        if not self._settled:
            self._settle()
            self._settled = True
            for archive, pointer in zip(self.header.archives, self._pointers, strict=True):
                # An update steps one past the end before it wraps.
                if pointer > archive.rows:
                    cause = f"the header is damaged: archive {archive.index} points past its end"
                    raise FileError(self.path, cause, RESTORE)

    def _settle(self) -> None:
        """Get a copy of the live part from between two updates, or give up within milliseconds.

        An update moves the ring pointers before it stores the time, so a copy from the middle of
        one would shift every row.
        """
        for attempt in range(_SETTLE_TRIES):
            self._held = self._has_writer()
            live = self._read(self.layout.live.size, self.layout.live_at)
            if live == self._live and not self._held:
                return
            self._take(live)
            if self._ring_time < self.last_update:
                raise self._changed()
            if attempt % 4 == 3:
                time.sleep(_SETTLE_PAUSE)
        self._held = True

    def _has_writer(self) -> bool:
        try:
            answer = fcntl.fcntl(self.descriptor, fcntl.F_GETLK, _WRITER_QUERY)
        except OSError:  # a file system without locks
            return False
        return not answer.startswith(_NO_WRITER)

    def _read(self, size: int, offset: int) -> bytes:
        try:
            return os.pread(self.descriptor, size, offset)
        except OSError as error:
            raise FileError.from_os_error(self.path, error) from None

    def _changed(self) -> FileError:
        return FileError(self.path, "it was rewritten while being read", "The next run tries again")
