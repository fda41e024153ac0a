# cython: cdivision=False
"""Stores rows in the rings of a file of our own. rrd/writer.py says why that is safe."""

from typing import Any

import cython
from cython.cimports.libc.math import NAN, isnan
from cython.cimports.posix.fcntl import POSIX_FADV_RANDOM, posix_fadvise
from cython.cimports.posix.stat import fstat, struct_stat
from cython.cimports.posix.unistd import pwrite
from cython.cimports.rrdwrap.rrd.loops.ring_reader import RingReader

LATE_FROM = cython.declare(cython.longlong, 24)


@cython.cclass
class RingWriter(RingReader):
    @cython.ccall
    def slot(self, archive: Any, moment: cython.longlong) -> cython.longlong:
        resolution: cython.longlong = archive.resolution
        rows: cython.longlong = archive.rows
        return moment // resolution % rows

    def append_to(
        self,
        descriptor: cython.int,
        after: cython.longlong,
        rows: cython.double[:, :],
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
            self.append(after + geometry.resolutions[0], rows, lag)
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

    @cython.ccall
    def append(
        self, first: cython.longlong, rows: cython.double[:, :], lag: cython.longlong = 0
    ) -> Any:
        """Add consecutive rows, the first stamped `first`. Times already stored are passed over.

        A row of `LATE_FROM` steps or more is stored `lag` steps late, and is unknown till then.
        """
        if rows.shape[1] != self.geometry.sources:
            raise ValueError("the rows need a column for each data source")
        step = self.geometry.resolutions[0]
        last = first + (rows.shape[0] - 1) * step
        if last <= self.last_update:
            return
        # The finest goes last, because the others are made from the rows that it overwrites.
        for index in range(self.geometry.archives - 1, -1, -1):
            size = self.geometry.resolutions[index]
            delay = lag * step if size >= LATE_FROM * step else 0
            if (last - delay) // size > (self.last_update - delay) // size:
                self._extend(index, first, last, delay, rows)
        self.set_last_update(last)

    def put(self, archive: Any, first: cython.longlong, rows: Any) -> None:
        """Store consecutive rows, no more than the archive holds."""
        self._put(archive, first, rows.tobytes())

    @cython.ccall
    def set_last_update(self, moment: cython.longlong) -> Any:
        """Make the rows up to `moment` visible."""
        geometry = self.geometry
        pointers = [
            moment // geometry.resolutions[index] % geometry.rows[index]
            for index in range(geometry.archives)
        ]
        self._write(self.layout.pointers.pack(*pointers), geometry.pointers_at)
        self._write(self.layout.time.pack(moment), geometry.live_at)
        self.last_update = moment

    @cython.cfunc
    def _extend(
        self,
        index: cython.longlong,
        first: cython.longlong,
        last: cython.longlong,
        delay: cython.longlong,
        rows: cython.double[:, :],
    ) -> cython.void:
        """Store the rows of one archive that these complete. Times without a row are unknown."""
        step, size = self.geometry.resolutions[0], self.geometry.resolutions[index]
        width, archives = self.geometry.sources, self.header.archives
        # The place of the row that is to be late is blanked now, at the cost of the oldest.
        blanked = 1 if delay else 0
        end, most = (last - delay) // size * size, self.geometry.rows[index] - blanked
        start = max((self.last_update - delay) // size * size, end - most * size)
        if not self.last_update:  # an empty file has no old rows to blank
            start = max(start, (first - step) // size * size)
        count, stored = (end - start) // size, max(0, (self.last_update - start) // step)
        if count <= 0:
            return
        earlier, made = bytearray(8 * width * stored), bytearray(8 * width * (count + blanked))
        if stored:
            self.read_ring(archives[0], start + step, stored, earlier)
        old = cython.cast(cython.p_double, cython.cast(cython.p_char, earlier))
        new = cython.cast(cython.p_double, cython.cast(cython.p_char, made))
        steps, shift = size // step, (start + step - first) // step
        is_peak: cython.bint = archives[index].function == "MAX"
        for row in range(count):
            for column in range(width):
                total: float = NAN
                known = 0
                for i in range(row * steps, (row + 1) * steps):
                    value: float = NAN
                    if i < stored:
                        value = old[i * width + column]
                    elif i + shift >= 0:
                        value = rows[i + shift, column]
                    if not isnan(value):
                        total = (
                            value if not known else max(total, value) if is_peak else total + value
                        )
                        known += 1
                new[row * width + column] = total if is_peak or not known else total / known
        for column in range(width * blanked):
            new[count * width + column] = NAN
        self._put(archives[index], start + size, bytes(made))

    @cython.cfunc
    def _put(self, archive: Any, first: cython.longlong, data: bytes) -> cython.void:
        index: cython.longlong = archive.index
        slot, width = self.slot(archive, first), self.geometry.row_bytes
        base, head = self.geometry.rows_at[index], (self.geometry.rows[index] - slot) * width
        self._write(data[:head], base + slot * width)
        if len(data) > head:
            self._write(data[head:], base)

    @cython.ccall
    def _write(self, data: bytes, offset: cython.longlong) -> Any:
        start: cython.p_char = data
        done: cython.Py_ssize_t = 0
        while done < len(data):
            written = pwrite(self.descriptor, start + done, len(data) - done, offset + done)
            if written < 0:
                raise self.failure()
            done += written
