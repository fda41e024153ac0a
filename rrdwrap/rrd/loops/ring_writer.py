# cython: cdivision=False
"""Stores rows in the rings of a file of our own. rrd/writer.py says why that is safe."""

from typing import Any

import cython
from cython.cimports.cpython.bytes import PyBytes_FromStringAndSize
from cython.cimports.libc.math import NAN, isnan
from cython.cimports.posix.fcntl import POSIX_FADV_RANDOM, POSIX_FADV_WILLNEED, posix_fadvise
from cython.cimports.posix.stat import fstat, struct_stat
from cython.cimports.posix.unistd import pwrite
from cython.cimports.rrdwrap.rrd.loops.ring_reader import RingReader

LATE_FROM = cython.declare(cython.longlong, 24)
_PAGE_BYTES = cython.declare(cython.longlong, 4096)


@cython.cclass
class RingWriter(RingReader):
    @cython.ccall
    def slot(self, archive: Any, moment: cython.longlong) -> cython.longlong:
        return self._slot(self._index(archive), moment)

    @cython.cfunc
    def _slot(self, index: cython.longlong, moment: cython.longlong) -> cython.longlong:
        return moment // self.geometry.resolutions[index] % self.geometry.rows[index]

    def append_to(
        self,
        descriptor: cython.int,
        after: cython.longlong,
        rows: bytes,
        lag: cython.longlong,
    ) -> int | None:
        """Append to another file, and close it. A closed writer can serve thousands in this way.

        Returns `modified`, or None unless that file is made like ours and ends at `after`.
        """
        self.descriptor, geometry = descriptor, self.geometry
        status = cython.declare(struct_stat)
        try:
            if fstat(descriptor, cython.address(status)) or status.st_size != geometry.file_bytes:
                return None
            posix_fadvise(descriptor, 0, 0, POSIX_FADV_RANDOM)
            data = self._read(geometry.live_at + geometry.time_bytes, 0)
            self.live = data[geometry.live_at :]
            if len(self.live) != geometry.time_bytes or not data.startswith(geometry.definitions):
                return None
            self.last_update = cython.cast(cython.longlong, self._number(0, geometry.time_bytes))
            if self.last_update != after:
                return None
            self.append_bytes(after + geometry.resolutions[0], rows, lag)
            return self.modified()
        finally:
            self.close()

    @cython.ccall
    def modified(self) -> cython.longlong:
        """When the file was last written, in nanoseconds."""
        status = cython.declare(struct_stat)
        if fstat(self.descriptor, cython.address(status)):
            raise self.failure()
        return status.st_mtim.tv_sec * cython.cast(cython.longlong, 10**9) + status.st_mtim.tv_nsec

    def append(self, first: int, rows: Any, lag: int = 0) -> None:
        """Add consecutive rows, the first stamped `first`. Times already stored are passed over.

        A row of `LATE_FROM` steps or more is stored `lag` steps late, and is unknown till then.
        """
        if rows.shape[1] != self.geometry.sources:
            raise ValueError("the rows need a column for each data source")
        self.append_bytes(first, rows.astype(float).tobytes(), lag)

    @cython.ccall
    def append_bytes(self, first: cython.longlong, rows: bytes, lag: cython.longlong) -> Any:
        """`append`, for rows that are laid out as the file's."""
        step = self.geometry.resolutions[0]
        last = first + (len(rows) // self.geometry.row_bytes - 1) * step
        if last <= self.last_update:
            return
        # The finest goes last, because the others are made from the rows that it overwrites.
        for index in range(self.geometry.archives - 1, -1, -1):
            size = self.geometry.resolutions[index]
            delay = lag * step if size >= LATE_FROM * step else 0
            if (last - delay) // size > (self.last_update - delay) // size:
                self._extend(index, first, last, delay, _numbers(rows))
            if (last + step - delay) % size == 0:
                self._call_for(index, last + step - delay)
        self.set_last_update(last)

    def put(self, archive: Any, first: cython.longlong, rows: Any) -> None:
        """Store consecutive rows, no more than the archive holds."""
        self._put(self._index(archive), first, rows.tobytes())

    @cython.ccall
    def set_last_update(self, moment: cython.longlong) -> Any:
        """Make the rows up to `moment` visible."""
        geometry = self.geometry
        size = geometry.pointer_bytes
        pointers: bytes = PyBytes_FromStringAndSize(cython.NULL, geometry.archives * size)
        for index in range(geometry.archives):
            self._pack(self._slot(index, moment), pointers, index * size, size)
        self._write(pointers, geometry.pointers_at)
        time: bytes = PyBytes_FromStringAndSize(cython.NULL, geometry.time_bytes)
        self._pack(moment, time, 0, geometry.time_bytes)
        self._write(time, geometry.live_at)
        self.last_update = moment

    @cython.cfunc
    def _extend(
        self,
        index: cython.longlong,
        first: cython.longlong,
        last: cython.longlong,
        delay: cython.longlong,
        rows: cython.p_double,
    ) -> cython.void:
        """Store the rows of one archive that these complete. Times without a row are unknown."""
        step, size = self.geometry.resolutions[0], self.geometry.resolutions[index]
        width = self.geometry.sources
        # The place of the row that is to be late is blanked now, at the cost of the oldest.
        blanked = 1 if delay else 0
        end, most = (last - delay) // size * size, self.geometry.rows[index] - blanked
        start = max((self.last_update - delay) // size * size, end - most * size)
        if not self.last_update:  # an empty file has no old rows to blank
            start = max(start, (first - step) // size * size)
        count, stored = (end - start) // size, max(0, (self.last_update - start) // step)
        if count <= 0:
            return
        earlier: bytes = PyBytes_FromStringAndSize(cython.NULL, 8 * width * stored)
        made: bytes = PyBytes_FromStringAndSize(cython.NULL, 8 * width * (count + blanked))
        if stored:
            self.read_ring(self.header.archives[0], start + step, stored, earlier)
        old, new = _numbers(earlier), _numbers(made)
        steps, shift = size // step, (start + step - first) // step
        is_peak: cython.bint = steps > 1 and self.header.archives[index].function == "MAX"
        for row in range(count):
            for column in range(width):
                total: float = NAN
                known = 0
                for i in range(row * steps, (row + 1) * steps):
                    value: float = NAN
                    if i < stored:
                        value = old[i * width + column]
                    elif i + shift >= 0:
                        value = rows[(i + shift) * width + column]
                    if not isnan(value):
                        total = (
                            value if not known else max(total, value) if is_peak else total + value
                        )
                        known += 1
                new[row * width + column] = total if is_peak or not known else total / known
        for column in range(width * blanked):
            new[count * width + column] = NAN
        self._put(index, start + size, made)

    @cython.cfunc
    def _call_for(self, index: cython.longlong, moment: cython.longlong) -> cython.void:
        """Have a row's page fetched now, or the next run would wait for the disk to write it."""
        width = self.geometry.row_bytes
        at = self.geometry.rows_at[index] + self._slot(index, moment) * width
        if index or (at - 1) // _PAGE_BYTES != (at + width - 1) // _PAGE_BYTES:
            posix_fadvise(self.descriptor, at, width, POSIX_FADV_WILLNEED)

    @cython.cfunc
    def _put(self, index: cython.longlong, first: cython.longlong, data: bytes) -> cython.void:
        slot, width = self._slot(index, first), self.geometry.row_bytes
        base, head = self.geometry.rows_at[index], (self.geometry.rows[index] - slot) * width
        self._write(data[:head], base + slot * width)
        if len(data) > head:
            self._write(data[head:], base)

    @cython.cfunc
    @cython.exceptval(check=False)
    def _pack(
        self, number: cython.longlong, data: cython.p_char, at: cython.longlong, size: cython.int
    ) -> cython.void:
        for i in range(size):
            data[at + (size - 1 - i if self.geometry.big_endian else i)] = number >> 8 * i & 0xFF

    @cython.ccall
    def _write(self, data: bytes, offset: cython.longlong) -> Any:
        start: cython.p_char = data
        done: cython.Py_ssize_t = 0
        while done < len(data):
            written = pwrite(self.descriptor, start + done, len(data) - done, offset + done)
            if written < 0:
                raise self.failure()
            done += written


@cython.cfunc
@cython.exceptval(check=False)
def _numbers(data: bytes) -> cython.p_double:
    return cython.cast(cython.p_double, cython.cast(cython.p_char, data))
