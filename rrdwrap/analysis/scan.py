"""The pipeline over stored history, with no saved state."""

import dataclasses
import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache, partial

from rrdwrap.analysis.follower import BLOCK_ROWS, Feed, Follower
from rrdwrap.analysis.model import model_for
from rrdwrap.config import Config, Treatment, Watch
from rrdwrap.errors import FileError
from rrdwrap.events import Event
from rrdwrap.events.event import in_order
from rrdwrap.rrd import Rrd
from rrdwrap.series import Series
from rrdwrap.series.stitch import first_sample, last_sample
from rrdwrap.sources.cluster import Workers
from rrdwrap.sources.each_series import each_series
from rrdwrap.sources.finding import find_sources
from rrdwrap.verdict.archives import HeldArchives
from rrdwrap.workers.pool import HUNG_AFTER, Progress, still_working


@dataclass
class ScanResult:
    """Events in order of detection, and the files that failed."""

    events: list[Event] = field(default_factory=list)
    errors: list[FileError] = field(default_factory=list)
    series: int = 0
    notes: list[str] = field(default_factory=list)

    def add(self, other: "ScanResult | FileError") -> None:
        if isinstance(other, FileError):
            self.errors.append(other)
        else:
            self.events += other.events
            self.errors += other.errors
            self.series += other.series
            self.notes += other.notes


def scan(
    paths: Iterable[str | os.PathLike[str]],
    config: Config | None = None,
    *,
    detectors: Sequence[str] = (),
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> ScanResult:
    """Find the events that would have alerted, or those of the named detectors.

    With the address of a Dask `scheduler`, its workers read the files, by the same paths.
    """
    config = (config or Config()).with_options(detectors=detectors)
    found = find_sources(paths, config)
    result = ScanResult(errors=found.errors)
    work = partial(scan_files, detectors=detectors)
    for part in Workers(jobs, scheduler, progress).map(work, found.files, config, HUNG_AFTER):
        result.add(part)
    result.events.sort(key=in_order)
    return result


def scan_files(files: Sequence[str], config: Config, detectors: Sequence[str]) -> ScanResult:
    """One worker's share of `scan`."""

    def wanted(treatment: Treatment) -> Treatment:
        return treatment if detectors else _alerting(treatment)

    def work(rrd: Rrd, watch: Watch) -> ScanResult:
        watch = dataclasses.replace(watch, treatment=wanted(watch.treatment))
        return _scan_feed(Feed(rrd, watch, config.zone))

    result = ScanResult()
    for part in each_series(files, config, work, lambda treatment: wanted(treatment).detectors):
        result.add(part)
    if detectors:
        result.events = [event for event in result.events if event.detector in detectors]
    result.notes += config.names.take_notes()
    return result


def scan_series(series: Series, treatment: Treatment | None = None, file: str = "") -> list[Event]:
    """The events of every detector in the treatment, for a series held in memory."""
    watch = Watch(series.ds, series.ds, treatment or Treatment())
    model = model_for(watch.treatment, series.step)
    archives = HeldArchives(series.samples, series.step)
    follower = Follower(file, watch, model, model.new_state(), archives=archives)
    for at in range(0, len(series.samples), BLOCK_ROWS):
        follower.feed(series.samples[at : at + BLOCK_ROWS].copy())
    return sorted(follower.events.values(), key=in_order)


def _scan_feed(feed: Feed) -> ScanResult:
    rrd, follower = feed.rrd, feed.follower()
    for _ in feed.play(follower, first_sample(rrd, feed.step), last_sample(rrd, feed.step)):
        still_working()
    return ScanResult(list(follower.events.values()), series=1)


@lru_cache(maxsize=256)
def _alerting(treatment: Treatment) -> Treatment:
    return dataclasses.replace(treatment, detectors=treatment.alerting)
