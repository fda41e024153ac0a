"""A Layout's numbers, as C holds them."""

import sys

import cython
import numpy as np

from rrdwrap.rrd.layout import read_layout


@cython.cclass
class Geometry:
    def __init__(self, definitions: bytes, wide_time: bool) -> None:
        layout = read_layout(definitions, wide_time)
        archives, self.definitions = layout.header.archives, definitions
        self.layout, self.sources, self.archives = layout, layout.shape.sources, len(archives)
        self.live_at, self.live_bytes = layout.live_at, layout.rows_at[0] - layout.live_at
        self.pointers_at, self.file_bytes = layout.pointers_at, layout.file_bytes
        self.row_bytes, self.time_bytes = layout.row_bytes, layout.time.size
        self.pointer_bytes = layout.pointers.size // len(archives)
        self.big_endian = layout.shape.order == ">"
        self.swapped = self.big_endian != (sys.byteorder == "big")
        self.rows_at = np.array(layout.rows_at, np.longlong)
        self.rows = np.array([archive.rows for archive in archives], np.longlong)
        self.resolutions = np.array([archive.resolution for archive in archives], np.longlong)
