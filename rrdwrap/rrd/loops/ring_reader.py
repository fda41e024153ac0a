# cython: cdivision=False
"""Reads the header and the rings of an open file, and makes sure that no update tore the read."""

import os
import time
from functools import lru_cache
from typing import Any

import cython
import numpy as np
from cython.cimports.cpython.bytes import PyBytes_FromStringAndSize
from cython.cimports.libc.errno import errno
from cython.cimports.libc.stdio import SEEK_SET
from cython.cimports.posix.fcntl import (
    F_GETLK,
    F_RDLCK,
    F_UNLCK,
    POSIX_FADV_RANDOM,
    fcntl,
    flock,
    posix_fadvise,
)
from cython.cimports.posix.stat import S_ISREG, fstat, struct_stat
from cython.cimports.posix.unistd import close, pread
from cython.cimports.rrdwrap.rrd.loops.geometry import Geometry

from rrdwrap.errors import FileError
from rrdwrap.rrd.layout import (
    LATEST_TIME,
    PREFIX_BYTES,
    RESTORE,
    FormatError,
    has_wide_time,
    read_shape,
)

_FIRST_READ = 4096
_SETTLE_TRIES = cython.declare(cython.int, 40)
_SETTLE_PAUSE = 0.00005
_MOST_ROWS_AN_UPDATE = 3

_geometry = lru_cache(maxsize=512)(Geometry)
# Files that are opened in a row are mostly alike, and comparing is quicker than hashing.
_latest = cython.declare(Geometry, None)


@cython.cclass
class RingReader:
    """Set `path` and `descriptor`, and call `read_header`. rrd/model.py describes the rest."""

    def __cinit__(self) -> None:
        self.path, self.descriptor, self.settled = "", -1, False

    def close(self) -> None:
        if self.descriptor >= 0:
            close(self.descriptor)
            self.descriptor = -1

    def read_header(self) -> None:
        """Raises FormatError or FileError."""
        status = cython.declare(struct_stat)
        if fstat(self.descriptor, cython.address(status)):
            raise self.failure()
        if not S_ISREG(status.st_mode):
            raise FormatError("this is not a regular file", "Name an RRD file")
        self.device = status.st_dev
        # Read-ahead would fill the page cache, which the poller needs, with rows that nobody wants.
        posix_fadvise(self.descriptor, 0, 0, POSIX_FADV_RANDOM)
        data = self._read(_FIRST_READ, 0)
        if _latest is not None and data.startswith(_latest.definitions):
            self.geometry = _latest
        else:
            data = self._find_geometry(data, status.st_size)
        end = self.geometry.live_at
        self.layout, self.header = self.geometry.layout, self.geometry.layout.header
        if status.st_size < self.geometry.file_bytes:
            sizes = f"it has {status.st_size} of the {self.layout.file_bytes} bytes in its header"
            raise FormatError(f"the file is truncated: {sizes}", RESTORE)
        size = self.geometry.live_bytes
        self._take(data[end : end + size] if len(data) >= end + size else self._read(size, end))
        self.last_update = self.ring_time

    @cython.cfunc
    def _find_geometry(self, data: bytes, file_bytes: cython.longlong) -> bytes:
        """Returns the start of the file, which may be more than `data`."""
        global _latest
        shape = read_shape(data[:PREFIX_BYTES])
        end: cython.Py_ssize_t = shape.definition_bytes
        if file_bytes < end:
            raise FormatError(f"the file is truncated at {file_bytes} bytes", RESTORE)
        if len(data) < end + 32:
            data = self._read(end + 32, 0)
        if len(data) < end:
            raise self._changed()
        self.geometry = _geometry(data[:end], has_wide_time(shape, data[end : end + 32]))
        if shape.long == "Q":  # otherwise the definitions do not say how wide the time is
            _latest = self.geometry
        return data

    @property
    def phase(self) -> int:
        self._settle_once()
        return self._phase(0, 0)

    def is_part_way_from(self, phase: int) -> bool:
        """librrd moves the rings one by one, before it stores the time or, without mmap, after."""
        self._settle_once()
        archives, step = self.geometry.archives, self.header.step
        for rows in range(1, _MOST_ROWS_AN_UPDATE + 1):
            for moved in range(1, archives + 1):
                if self._phase(rows * step, moved) == phase:
                    return True
            if self._phase(-rows * step, archives) == phase:
                return True
        return False

    @cython.cfunc
    @cython.exceptval(check=False)
    def _phase(self, shift: cython.longlong, rings: cython.longlong) -> cython.longlong:
        """What it would be if the first `rings` were `shift` seconds ahead of the stored time."""
        phase: cython.longlong = 0
        for index in range(self.geometry.archives):
            pointer = cython.cast(cython.longlong, self._pointer(index))
            moment = self.ring_time + (shift if index < rings else 0)
            offset = pointer - moment // self.geometry.resolutions[index]
            phase = (phase * 65599 + offset % self.geometry.rows[index]) & 0x7FFFFFFF
        return phase

    def is_being_written(self) -> bool:
        self._settle_once()
        return self.held

    def newest_time(self) -> int:
        """The last update as it is now, which may be later than `last_update`."""
        self._settle()
        return self.ring_time

    def read_rows(self, archive: Any, first: cython.longlong, last: cython.longlong) -> Any:
        self._settle_once()
        geometry = self.geometry
        resolution: cython.longlong = archive.resolution
        count = (last - first) // resolution + 1
        rows = np.empty((count, geometry.sources))
        cells: cython.double[:, ::1] = rows
        self.read_ring(
            archive, first, count, cython.cast(cython.p_char, cython.address(cells[0, 0]))
        )
        if geometry.swapped:
            rows.byteswap(inplace=True)
        under_way = 0
        if self._read(geometry.live_bytes, geometry.live_at) != self.live:
            self._settle()
            under_way = _MOST_ROWS_AN_UPDATE * self.held  # its rows come before its time
        # Updates since the file was opened have overwritten its oldest rows, and no others.
        lost = (self.ring_time - first) // resolution + 1 + under_way - archive.rows
        if lost > 0:
            rows[:lost] = np.nan
        return rows

    @cython.ccall
    def slot(self, archive: Any, moment: cython.longlong) -> cython.longlong:
        """The position in the ring of the row stamped `moment`."""
        index = self._index(archive)
        resolution = self.geometry.resolutions[index]
        behind = self.ring_time // resolution - moment // resolution
        pointer = cython.cast(cython.longlong, self._pointer(index))
        return (pointer - behind) % self.geometry.rows[index]

    @cython.cfunc
    def _index(self, archive: Any) -> cython.longlong:
        index: cython.longlong = archive.index
        if not 0 <= index < self.geometry.archives:
            raise ValueError("that archive is of another file")
        return index

    @cython.cfunc
    def read_ring(
        self, archive: Any, first: cython.longlong, count: cython.longlong, target: cython.p_char
    ) -> cython.void:
        slot, width = self.slot(archive, first), self.geometry.row_bytes
        index: cython.longlong = archive.index
        base, head = self.geometry.rows_at[index], min(count, self.geometry.rows[index] - slot)
        size = self._read_into(target, head * width, base + slot * width)
        if count > head:
            size += self._read_into(target + head * width, (count - head) * width, base)
        if size != count * width:
            raise self._changed()

    @cython.cfunc
    @cython.exceptval(check=False)
    def _pointer(self, index: cython.longlong) -> cython.ulonglong:
        size = self.geometry.pointer_bytes
        return self._number(self.geometry.pointers_at - self.geometry.live_at + index * size, size)

    @cython.cfunc
    @cython.exceptval(check=False)
    def _number(self, at: cython.longlong, size: cython.int) -> cython.ulonglong:
        data: cython.p_uchar = self.live
        number: cython.ulonglong = 0
        for i in range(size):
            number = number << 8 | data[at + (i if self.geometry.big_endian else size - 1 - i)]
        return number

    @cython.cfunc
    def _take(self, live: bytes) -> cython.void:
        if len(live) != self.geometry.live_bytes:
            raise self._changed()
        self.live = live
        self.ring_time = cython.cast(cython.longlong, self._number(0, self.geometry.time_bytes))
        if not 0 <= self.ring_time < LATEST_TIME:
            cause = f"the header is damaged: its last update is at {self.ring_time}"
            raise FileError(self.path, cause, RESTORE)

    @cython.cfunc
    def _settle_once(self) -> cython.void:
        if not self.settled:
            self._settle()
            self.settled = True
            for index in range(self.geometry.archives):
                # An update steps one past the end before it wraps.
                if self._pointer(index) > cython.cast(cython.ulonglong, self.geometry.rows[index]):
                    cause = f"the header is damaged: archive {index} points past its end"
                    raise FileError(self.path, cause, RESTORE)

    @cython.cfunc
    def _settle(self) -> cython.void:
        """Get a copy of the live part from between two updates, or give up within milliseconds.

        An update moves the ring pointers before it stores the time, so a copy from the middle of
        one would shift every row.
        """
        for attempt in range(_SETTLE_TRIES):
            self.held = _has_writer(self.descriptor)
            live = self._read(self.geometry.live_bytes, self.geometry.live_at)
            if live == self.live and not self.held:
                return
            self._take(live)
            if self.ring_time < self.last_update:
                raise self._changed()
            if attempt % 4 == 3:
                time.sleep(_SETTLE_PAUSE)
        self.held = True

    @cython.cfunc
    def _read(self, size: cython.longlong, offset: cython.longlong) -> bytes:
        data: bytes = PyBytes_FromStringAndSize(cython.NULL, size)
        found = self._read_into(data, size, offset)
        return data if found == size else data[:found]

    @cython.cfunc
    def _read_into(
        self, target: cython.p_char, size: cython.longlong, offset: cython.longlong
    ) -> cython.longlong:
        found = pread(self.descriptor, target, size, offset)
        if found < 0:
            raise self.failure()
        return found

    @cython.cfunc
    def failure(self) -> Any:
        """The error of the system call just made."""
        code = errno
        return FileError.from_os_error(self.path, OSError(code, os.strerror(code)))

    @cython.cfunc
    def _changed(self) -> Any:
        return FileError(self.path, "it was rewritten while being read", "The next run tries again")


@cython.cfunc
def _has_writer(descriptor: cython.int) -> cython.bint:
    """Asking takes no lock. A file system without locks gives an error."""
    query = flock(l_type=F_RDLCK, l_whence=SEEK_SET, l_start=0, l_len=0, l_pid=0)
    return fcntl(descriptor, F_GETLK, cython.address(query)) == 0 and query.l_type != F_UNLCK
