"""Chooses the series that are links, and reads them onto one grid."""

import math
import os
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from statistics import median_high

import numpy as np

from rrdwrap.analysis.follower import Maintenance
from rrdwrap.columns import SPAN, VALUE, Floats
from rrdwrap.config import Config, Watch
from rrdwrap.errors import FileError, UsageError
from rrdwrap.parsing.patterns import name_matches
from rrdwrap.rrd import Rrd
from rrdwrap.series import read_series
from rrdwrap.series.stitch import SHORTEST_DEFAULT_STEP, finest_archive, usable_archives
from rrdwrap.sources.finding import is_track, open_source
from rrdwrap.times import format_duration

MOST_LINKS = 1000
# One slow file must not coarsen all the others.
COARSEST_OVER_USUAL = 12


@dataclass(frozen=True)
class Link:
    """One data source. `archives` gives each resolution, finest first, and when it begins."""

    file: str
    watch: Watch
    name: str
    last_update: int
    archives: tuple[tuple[int, int], ...]

    @property
    def resolution(self) -> int:
        return self.archives[0][0]

    def first_at(self, step: int) -> int:
        """Since when the file holds rows that are no longer than `step`."""
        return min(begins for resolution, begins in self.archives if resolution <= step)

    def resolution_at(self, moment: int) -> int:
        """The finest that reaches back to `moment`, or as near to it as any does."""
        moment = max(moment, min(begins for _, begins in self.archives))
        return next(resolution for resolution, begins in self.archives if begins <= moment)


@dataclass
class Found:
    links: list[Link] = field(default_factory=list)
    errors: list[FileError] = field(default_factory=list)


def find_links(
    files: Sequence[str], config: Config, ds: tuple[str, ...] = (), *, every_file: bool = False
) -> Found:
    """The data sources that match `ds`, or else those watched in the unit of each file's first.

    With `every_file`, a file with nothing worth watching gives its first. Raises UsageError.
    """
    found, names = Found(), _file_names(files)
    for file in files:
        try:
            with open_source(file, config) as rrd:
                if not is_track(rrd.header):
                    found.links += _links_of(rrd, names[file], config, ds, every_file)
        except FileError as error:
            found.errors.append(error)
        if len(found.links) > MOST_LINKS:
            raise UsageError(
                f"there are more than {MOST_LINKS:,} series. "
                "Name fewer files, or choose one data source"
            )
    return found


def common_step(links: Sequence[Link], since: int | None = None) -> int:
    """A step into which the rows of all but the slowest links divide."""
    sizes = [link.resolution if since is None else link.resolution_at(since) for link in links]
    step = usual = median_high(sizes)
    for size, _ in Counter(sizes).most_common():
        if math.lcm(step, size) <= COARSEST_OVER_USUAL * max(usual, SHORTEST_DEFAULT_STEP):
            step = math.lcm(step, size)
    return step * math.ceil(SHORTEST_DEFAULT_STEP / step)


def misfit(link: Link, step: int) -> str:
    """Why a link cannot be read at this step, or empty."""
    if step % link.resolution:
        return f"its step of {format_duration(link.resolution)} does not fit the others'"
    return ""


def read_links(
    links: Sequence[Link],
    config: Config,
    times: range,
    errors: list[FileError],
    *,
    maintenance: Maintenance | None = None,
    keep_resets: bool = False,
) -> Floats:
    """A row for each time and a column for each link. What cannot be read is unknown."""
    table = np.full((len(times), len(links)), np.nan)
    for column, link in enumerate(links):
        try:
            with open_source(link.file, config) as rrd:
                series = read_series(
                    rrd,
                    link.watch.ds,
                    times.start,
                    times[-1],
                    step=times.step,
                    keep_resets=keep_resets,
                    zone=config.zone,
                )
        except FileError as error:
            errors.append(error)
            continue
        # A coarser row, repeated, would pass for a link that stands still.
        kept = series.samples[:, SPAN] <= 1
        muted = maintenance(link.file, link.watch, series.samples) if maintenance else None
        if muted is not None:
            kept &= ~muted
        if series.step == times.step:
            rows = (series.times[kept] - times.start) // times.step
            table[rows, column] = series.samples[kept, VALUE]
    table[np.abs(table) > 1e100] = np.nan  # its square would overflow
    return table


def _links_of(
    rrd: Rrd, name: str, config: Config, ds: tuple[str, ...], every_file: bool
) -> list[Link]:
    finest_archive(rrd)
    measured = {source.name for source in rrd.header.sources if not source.attached}
    watches = [watch for watch in config.plan(rrd) if watch.ds in measured]
    if ds:
        chosen = [watch for watch in watches if name_matches(watch.ds, ds)]
    else:
        watched = [watch for watch in watches if not watch.skip] or watches[: int(every_file)]
        chosen = [watch for watch in watched if watch.unit == watched[0].unit]
    archives = tuple(
        (archive.resolution, rrd.first_row(archive) - archive.resolution)
        for archive in usable_archives(rrd.header)
    )
    names = [f"{name}:{watch.ds}" if len(chosen) > 1 else name for watch in chosen]
    return [
        Link(rrd.path, watch, name, rrd.last_update, archives)
        for watch, name in zip(chosen, names, strict=True)
    ]


def _file_names(files: Sequence[str]) -> dict[str, str]:
    """Stems, with as many folders in front as it takes to tell the files apart."""
    parts = {file: os.path.splitext(file)[0].split(os.sep) for file in files}
    for depth in range(1, max(map(len, parts.values()), default=0) + 1):
        names = {file: "/".join(parts[file][-depth:]) for file in files}
        if len(set(names.values())) == len(names):
            return names
    return {file: file for file in files}
