"""Reads what a series did before a trouble began, as far back as its file remembers."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from datetime import tzinfo

import numpy as np

from rrdwrap.columns import TIME, VALUE, Floats
from rrdwrap.rrd import Rrd
from rrdwrap.series.samples import read_samples
from rrdwrap.series.stitch import usable_archives


class Archives(ABC):
    @abstractmethod
    def means(self, size: int, since: int, until: int) -> Floats:
        """A samples table of rows of about `size` seconds, none of which reaches past `until`."""

    @abstractmethod
    def extremes(self, side: int, until: int) -> tuple[Floats, Floats]:
        """Times and known values: the rows' lowest or highest if stored, or else their means."""


@dataclass
class StoredArchives(Archives):
    rrd: Rrd
    column: int
    step: int
    zone: tzinfo | None

    def means(self, size: int, since: int, until: int) -> Floats:
        size = self.step * max(1, round(size / self.step))
        # A coarse row that is stamped later may cover the time, and the trouble with it.
        for archive in usable_archives(self.rrd.header):
            if self.rrd.first_row(archive) <= until:
                until -= until % archive.resolution
                break
        first = max(size, since + -since % size)
        return read_samples(self.rrd, self.column, size, first, until - until % size, self.zone)

    def extremes(self, side: int, until: int) -> tuple[Floats, Floats]:
        wanted = "MAX" if side > 0 else "MIN"
        archives = [archive for archive in self.rrd.header.archives if archive.function == wanted]
        parts = [
            self.rrd.fetch(archive, until=until)
            for archive in (*archives, *usable_archives(self.rrd.header))
        ]
        times = np.concatenate([part.times for part in parts], dtype=np.float64)
        values = np.concatenate([part.values[:, self.column] for part in parts])
        return times[np.isfinite(values)], values[np.isfinite(values)]


@dataclass
class HeldArchives(Archives):
    """For a series in memory."""

    samples: Floats
    step: int

    def means(self, size: int, since: int, until: int) -> Floats:
        rows = max(1, round(size / self.step))
        size = rows * self.step
        first, stop = np.searchsorted(self.samples[:, TIME], [since, until - until % size], "right")
        part = self.samples[min(stop, first + (stop - first) % rows) : stop]
        values, table = part[:, VALUE].reshape(-1, rows), part[rows - 1 :: rows].copy()
        with np.errstate(invalid="ignore"):
            table[:, VALUE] = np.nansum(values, axis=1) / np.isfinite(values).sum(axis=1)
        return table

    def extremes(self, side: int, until: int) -> tuple[Floats, Floats]:
        known = np.isfinite(self.samples[:, VALUE]) & (self.samples[:, TIME] <= until)
        return self.samples[known, TIME], self.samples[known, VALUE]
