"""Writes single cells of attached columns in a poller's file, without a lock.

The poller touches a cell only when it starts that row, so we may have any row that is complete.
"""

import os

import numpy as np
from numpy.typing import NDArray

from rrdwrap.columns import Floats
from rrdwrap.errors import FileError
from rrdwrap.rrd.model import Archive
from rrdwrap.rrd.reader import RrdFile
from rrdwrap.rrd.reshape import is_native


class CellWriter(RrdFile):
    """A native file, by its name in an open folder."""

    def __init__(self, name: str, folder: int) -> None:
        super().__init__(name, os.O_RDWR | os.O_NOFOLLOW, folder)
        self._origins: list[int] = []

    def is_writable(self) -> bool:
        """Ask this first. Half-way through an update, the rings and the clock disagree."""
        if not is_native(self.layout) or self.is_being_written():
            return False
        self._origins = [RrdFile.slot(self, archive, 0) for archive in self.header.archives]
        return True

    def slot(self, archive: Archive, moment: int) -> int:
        # Fixed once, so that no later glimpse of a half-done update can shift our cells.
        return (self._origins[archive.index] + moment // archive.resolution) % archive.rows

    def put(self, archive: Archive, column: int, times: NDArray[np.int64], values: Floats) -> None:
        """Store one or more cells, oldest first."""
        if not self.header.sources[column].attached:
            raise ValueError(f"column {column} is the poller's")
        self._write(archive, column, times, values)
        # Meanwhile the poller may have given the places of the oldest rows to new ones.
        gone = self.newest_time() - archive.rows * archive.resolution
        if times[0] <= gone:
            reused = times[times <= gone]
            self._write(archive, column, reused, np.full(len(reused), np.nan))

    def _write(
        self, archive: Archive, column: int, times: NDArray[np.int64], cells: Floats
    ) -> None:
        base = self.layout.rows_at[archive.index] + 8 * column
        try:
            for moment, cell in zip(times.tolist(), cells, strict=True):
                offset = base + self.slot(archive, moment) * self.layout.row_bytes
                os.pwrite(self.descriptor, cell.tobytes(), offset)
        except OSError as error:
            raise FileError.from_os_error(self.path, error) from None
