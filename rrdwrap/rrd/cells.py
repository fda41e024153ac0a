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


class CellWriter(RrdFile):
    """A native file, by its name in an open folder."""

    def __init__(self, name: str, folder: int) -> None:
        super().__init__(name, os.O_RDWR | os.O_NOFOLLOW, folder)

    def put(self, archive: Archive, column: int, times: NDArray[np.int64], values: Floats) -> None:
        """Store cells in the given order, which should be oldest first."""
        if not self.header.sources[column].attached:
            raise ValueError(f"column {column} is the poller's")
        self._write(archive, column, times, values)
        # Meanwhile the poller may have given the places of the oldest rows to new ones.
        reused = times <= self.newest_time() - archive.rows * archive.resolution
        self._write(archive, column, times[reused], np.full(np.count_nonzero(reused), np.nan))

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
