"""Runs settings over files, along the path that `scan` and `run` take, and scores their alerts."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import pairwise

import numpy as np

from rrdwrap.analysis.follower import BLOCK_ROWS, Feed, Maintenance
from rrdwrap.analysis.model import Mask
from rrdwrap.columns import VALUE
from rrdwrap.config import Config, Treatment, Watch
from rrdwrap.errors import FileError
from rrdwrap.evaluation.label_files import label_records
from rrdwrap.evaluation.labeller import Labeller
from rrdwrap.evaluation.scoring import Score, Truth, Window, score
from rrdwrap.evaluation.sweeps import Setting
from rrdwrap.events import Event
from rrdwrap.events.event import Severity, rank
from rrdwrap.listing.formats import Record
from rrdwrap.rrd import Rrd
from rrdwrap.series import Series, read_series
from rrdwrap.series.stitch import first_sample, last_sample
from rrdwrap.sources.cluster import Workers
from rrdwrap.sources.each_series import Chosen, each_series
from rrdwrap.times import WEEK

TOLERANCE_ROWS = 3


@dataclass
class Evaluation:
    """Each setting has a score for each part of the period."""

    scores: dict[Setting, list[Score]] = field(default_factory=dict)
    by_series: dict[tuple[str, str, Setting], Score] = field(default_factory=dict)
    """By file and data source, for the settings that are as configured."""
    periods: dict[int, tuple[int, int]] = field(default_factory=dict)
    """The earliest start and the latest end of each part."""
    series: int = 0
    coarse_seconds: int = 0
    """How much of what was scored is stored only as averages of several samples."""
    errors: list[FileError] = field(default_factory=list)
    labels: list[Record] = field(default_factory=list)
    """Those that a Labeller made, if it was the truth."""

    def add(self, other: "Evaluation | FileError") -> None:
        if isinstance(other, FileError):
            self.errors.append(other)
            return
        for setting, parts in other.scores.items():
            totals = self.scores.setdefault(setting, [Score() for _ in parts])
            for total, part in zip(totals, parts, strict=True):
                total.add(part)
        for index, (start, end) in other.periods.items():
            earliest, latest = self.periods.get(index, (start, end))
            self.periods[index] = min(earliest, start), max(latest, end)
        self.by_series.update(other.by_series)
        self.series += other.series
        self.coarse_seconds += other.coarse_seconds
        self.errors += other.errors
        self.labels += other.labels


@dataclass(frozen=True)
class Trial:
    """What to score, against what, and when. Detectors learn from all that comes before."""

    settings: Sequence[Setting]
    truth: Truth
    since: int | None = None
    until: int | None = None
    warm_up: int | None = None
    """By default a week, or a quarter of a history under four weeks."""
    tolerance: int | None = None
    held_out: float = 0
    """If not 0, this last share of each series' period is scored apart."""
    maintenance: Maintenance | None = None
    chosen: Chosen | None = None
    severity: Severity = "notice"
    """The least that counts as an alert."""

    def __call__(self, files: Sequence[str], config: Config) -> Evaluation:
        """One worker's share."""

        def work(rrd: Rrd, watch: Watch) -> Evaluation:
            return self._score(Feed(rrd, watch, config.zone, self.maintenance))

        result, names = Evaluation(), sorted({setting.detector for setting in self.settings})
        for part in each_series(files, config, work, lambda _: names, self.chosen):
            result.add(part)
        return result

    def _score(self, feed: Feed) -> Evaluation:
        rrd, watch, step = feed.rrd, feed.watch, feed.step
        series = _history(feed)
        muted = feed.muted(series.samples)
        if muted is not None:
            series.samples[muted, VALUE] = np.nan
        known = series.times[np.isfinite(series.values)]
        edges = self._edges(int(known[0]), int(known[-1])) if len(known) else []
        case = self.truth.case(rrd.path, watch, series, edges[0]) if edges else None
        if case is None:
            return Evaluation()
        windows = [w for w in case.windows if muted is None or not _is_muted(w, series, muted)]
        inside = (series.times >= edges[0]) & (series.times < edges[-1])
        resolution = series.resolution[inside & np.isfinite(series.values)]
        tolerance = self.tolerance
        if tolerance is None:
            # A coarse row is not known until it ends.
            tolerance = int(resolution.max(initial=TOLERANCE_ROWS * step))
        periods = list(pairwise(edges))
        lengths = (np.diff(np.searchsorted(known, edges)) * step).tolist()
        result = Evaluation(periods=dict(enumerate(periods)), series=1)
        result.coarse_seconds = int((resolution > step).sum()) * step
        if isinstance(self.truth, Labeller):
            records = label_records(self.truth, series, windows)
            result.labels = [{"file": rrd.path, "ds": watch.ds, **record} for record in records]
        for setting in self.settings:
            found = _events(feed, setting, case.series)
            events = [event for event in found if rank(event.severity) >= rank(self.severity)]
            parts = [score(events, windows, period, step, tolerance) for period in periods]
            for part, seconds in zip(parts, lengths, strict=True):
                part.seconds = seconds
            result.scores[setting] = parts
            if not setting.changes:
                result.by_series[rrd.path, watch.ds, setting] = parts[0]
        return result

    def _edges(self, first: int, last: int) -> list[int]:
        warm_up = min(WEEK, (last - first) // 4) if self.warm_up is None else self.warm_up
        start = max(first + warm_up, self.since or 0)
        stop = min(last, last if self.until is None else self.until) + 1
        middle = [stop - round((stop - start) * self.held_out)] if self.held_out else []
        return [start, *middle, stop] if start < stop - 1 else []


def evaluate(
    files: Sequence[str], trial: Trial, config: Config | None = None, workers: Workers | None = None
) -> Evaluation:
    """Score each of the trial's settings on every watched series of these files."""
    result = Evaluation()
    for part in (workers or Workers()).map(trial, files, config or Config()):
        result.add(part)
    return result


def _events(feed: Feed, setting: Setting, series: Series) -> list[Event]:
    """The series keeps its description, on which the verdict depends."""
    watch = dataclasses.replace(feed.watch, treatment=_changed(feed.watch.treatment, setting))
    follower = Feed(feed.rrd, watch, feed.zone).follower()
    for at in range(0, len(series.samples), BLOCK_ROWS):
        follower.feed(series.samples[at : at + BLOCK_ROWS].copy())
    return list(follower.events.values())


def _history(feed: Feed) -> Series:
    """What a scan would feed the detectors, without the false rates of counter resets."""
    rrd, step = feed.rrd, feed.step
    samples = feed.read(first_sample(rrd, step), last_sample(rrd, step))
    screened = read_series(rrd, feed.watch.ds, step=step)
    series = Series(feed.watch.ds, step, samples)
    samples[np.isnan(screened.values) & (series.resolution > 0), VALUE] = np.nan
    return series


def _is_muted(window: Window, series: Series, muted: Mask) -> bool:
    """Whether an event lies wholly in maintenance, so that no detector could catch it."""
    covered = muted[(series.times >= window.start) & (series.times <= window.end)]
    return bool(len(covered) and covered.all())


@lru_cache(maxsize=4096)
def _changed(treatment: Treatment, setting: Setting) -> Treatment:
    name = setting.detector
    parameters = {name: {**treatment.parameters.get(name, {}), **dict(setting.changes)}}
    return dataclasses.replace(treatment, detectors=(name,), parameters=parameters)
