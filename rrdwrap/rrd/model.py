"""What an RRD holds, wherever it is read from."""

import zlib
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from rrdwrap.columns import Floats
from rrdwrap.errors import UsageError
from rrdwrap.parsing.schema import suggest
from rrdwrap.rrd.marker import Marker, name_key

MEASURED_FUNCTIONS = ("AVERAGE", "LAST", "MAX", "MIN")
"""The other consolidation functions hold RRDtool's Holt-Winters results."""


@dataclass(frozen=True)
class DataSource:
    """One column. Limits are NaN where there are none."""

    name: str
    type: str
    heartbeat: int
    minimum: float
    maximum: float
    marker: Marker | None = None

    @property
    def attached(self) -> bool:
        """Whether `rrdwrap attach` added it."""
        return self.marker is not None


@dataclass(frozen=True)
class Archive:
    """One ring of rows. A row stamped t covers the `resolution` seconds that end at t."""

    index: int
    function: str
    rows: int
    steps: int
    resolution: int
    xff: float


@dataclass(frozen=True, eq=False)
class Header:
    """The part of a file that updates do not change. Files made alike share one instance."""

    version: int
    step: int
    sources: tuple[DataSource, ...]
    archives: tuple[Archive, ...]

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(source.name for source in self.sources)

    @cached_property
    def columns(self) -> dict[str, int]:
        return {name: self.names.index(name) for name in self.names}

    @cached_property
    def checksum(self) -> int:
        """Changes when the file is retuned, but not when our columns come or go."""
        sources = [source for source in self.sources if not source.attached]
        return zlib.crc32(repr((self.step, sources, self.archives)).encode())

    @cached_property
    def attachments(self) -> dict[str, dict[str, int]]:
        """For each data source that has attached columns, their positions by role."""
        subjects = {name_key(source.name): source.name for source in self.sources}
        found: dict[str, dict[str, int]] = {}
        for column, source in enumerate(self.sources):
            if source.marker and source.marker.subject in subjects:
                found.setdefault(subjects[source.marker.subject], {})[source.marker.role] = column
        return found


class Rows(NamedTuple):
    """Times, and values with a column for each data source. Unknown is NaN."""

    times: NDArray[np.int64]
    values: Floats


class Rrd(ABC):
    """An open RRD as it stood at `last_update`. Use it in a `with` statement."""

    path: str
    header: Header
    last_update: int
    device: int = 0
    """That of a local file's file system."""

    @abstractmethod
    def read_rows(self, archive: Archive, first: int, last: int) -> Floats:
        """The rows stamped `first` to `last`, both of which the archive must hold."""

    @abstractmethod
    def close(self) -> None:
        """Release the file or connection."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *details: object) -> None:
        self.close()

    @property
    def phase(self) -> int:
        """A number that ties ring positions to times. Complete updates leave it as it is."""
        return 0

    def is_being_written(self) -> bool:
        """Whether a poller may be part-way through an update, which `phase` then shows."""
        return False

    def is_part_way_from(self, phase: int) -> bool:
        """Whether an update of a few rows, half done, would explain why `phase` no longer holds."""
        return False

    def last_row(self, archive: Archive) -> int:
        """The time of the newest complete row."""
        return self.last_update - self.last_update % archive.resolution

    def first_row(self, archive: Archive) -> int:
        """The time of the oldest row."""
        return self.last_row(archive) - (archive.rows - 1) * archive.resolution

    def column(self, ds: str) -> int:
        """The position of a data source. Raises UsageError."""
        if ds not in self.header.names:
            hint = suggest(ds, self.header.names)
            raise UsageError(f"{self.path} has no data source {ds!r}. {hint}")
        return self.header.names.index(ds)

    def fetch(self, archive: Archive, since: int | None = None, until: int | None = None) -> Rows:
        """The rows that one archive holds from `since` to `until` inclusive, oldest first."""
        size = archive.resolution
        first, last = self.first_row(archive), self.last_row(archive)
        first = first if since is None else max(first, since + -since % size)
        last = last if until is None else min(last, until - until % size)
        times = np.arange(first, last + 1, size, dtype=np.int64)
        if first > last:
            return Rows(times, np.empty((0, len(self.header.sources))))
        return Rows(times, self.read_rows(archive, first, last))
