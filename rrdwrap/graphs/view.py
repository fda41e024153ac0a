"""Gathers what the graph of one series shows."""

import os
import time
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass

import numpy as np

from rrdwrap.analysis.follower import Feed
from rrdwrap.columns import EXPECTED, TIME, UPPER, VALUE, Floats
from rrdwrap.config import Config, Watch
from rrdwrap.detector.registry import VERDICT
from rrdwrap.errors import FileError, UsageError
from rrdwrap.events import Event
from rrdwrap.rrd import Rrd, open_rrd
from rrdwrap.series import Series, read_series
from rrdwrap.series.samples import blank_samples, read_samples
from rrdwrap.series.stitch import analysis_step, first_sample, last_sample
from rrdwrap.sources.finding import TRACK_SOURCES, open_source
from rrdwrap.store import Database
from rrdwrap.store.events import select_events
from rrdwrap.times import WEEK, format_time
from rrdwrap.tracks.design import SEVERITY_SOURCE
from rrdwrap.tracks.track import track_path
from rrdwrap.watch.choices import Choices

BAND = ("expected", "lower", "upper")
MOST_ROWS = 100_000


@dataclass(frozen=True)
class View:
    """`band` has the columns of BAND, and `events` those of every detector."""

    file: str
    watch: Watch
    series: Series
    band: Floats
    lanes: tuple[str, ...]
    events: list[Event]


def load_view(
    file: str,
    config: Config,
    ds: str | None = None,
    since: int | None = None,
    until: int | None = None,
) -> View:
    """The default is the file's last week, and the data source that alerted last."""
    with open_source(file, config) as rrd:
        recorded = recorded_events(config.state_folder(), rrd.path)
        watch = choose_watch(rrd, config, ds, recorded)
        start, end = _period([rrd.last_update], recorded, since, until, WEEK)
        oldest = min(rrd.first_row(archive) for archive in rrd.header.archives)
        series = _read_period(rrd, watch, max(start, oldest), end)
        known = np.flatnonzero(np.isfinite(series.values))
        if since is None and len(known):  # a young file fills the picture
            series = Series(series.ds, series.step, series.samples[max(0, known[0] - 1) :])
        return _view(rrd, config, watch, series, recorded)


def load_views(
    wanted: Sequence[tuple[str, str | None]],
    config: Config,
    since: int | None = None,
    until: int | None = None,
    length: int = WEEK,
) -> tuple[list[View], list[FileError]]:
    """Views of one period for pairs of file and data source, and the files that failed."""
    errors, opened = [], []
    with ExitStack() as stack:
        for file, ds in wanted:
            try:
                rrd = stack.enter_context(open_source(file, config))
                recorded = recorded_events(config.state_folder(), rrd.path)
                opened.append((rrd, choose_watch(rrd, config, ds, recorded), recorded))
            except FileError as error:
                errors.append(error)
        if not opened:
            raise errors[0]
        events = [event for _, _, recorded in opened for event in recorded]
        period = _period([rrd.last_update for rrd, _, _ in opened], events, since, until, length)
        views = [
            _view(rrd, config, watch, _read_period(rrd, watch, *period), recorded)
            for rrd, watch, recorded in opened
        ]
    return views, errors


def _view(rrd: Rrd, config: Config, watch: Watch, series: Series, recorded: list[Event]) -> View:
    """What runs have recorded, unless the command line asks for another analysis."""
    if len(series.samples) < 2:
        raise _no_rows(rrd)
    as_run = config.options == Choices()
    events = [event for event in recorded if event.ds in (watch.ds, "") and as_run]
    track = track_path(config.state_folder(), rrd.path, watch.ds)
    if as_run and os.path.exists(track):
        with open_rrd(track) as stored:
            band, lanes = _stored_band(stored, series), _stored_lanes(stored, recorded)
    else:
        band, found = _analyse(Feed(rrd, watch, config.zone), series)
        events, lanes = events or found, watch.treatment.detectors
    first, last = series.times[[0, -1]]
    shown = [e for e in events if e.start <= last and (e.end is None or e.end >= first)]
    return View(rrd.path, watch, series, band, lanes, shown)


def recorded_events(state_dir: str, file: str) -> list[Event]:
    """Every detector's events for a file, oldest first."""
    with Database(state_dir) as database:
        if not database.exists():
            return []
        return select_events(database, "file = ? ORDER BY detected_at", file)


def choose_watch(rrd: Rrd, config: Config, ds: str | None, recorded: list[Event]) -> Watch:
    """The named data source, or else the one that alerted last, or else the first one watched."""
    watches = {watch.ds: watch for watch in config.plan(rrd)}
    if ds is None:
        alerted = [e.ds for e in reversed(recorded) if e.alerting and e.ds in watches]
        ds = [*alerted, *(name for name in watches if not watches[name].skip), *watches][0]
    rrd.column(ds)
    return watches[ds]


def _period(
    last_updates: list[int], events: list[Event], since: int | None, until: int | None, length: int
) -> tuple[int, int]:
    """It ends with the newest row, or goes on for a while if a file is known to have stopped."""
    newest = max(last_updates)
    end = min(until or newest, newest)
    start = end - length if since is None else since
    if any(event.kind == "stale" and event.end is None for event in events):
        end = max(end, min(until or int(time.time()), newest + (newest - start) // 2))
    return start, end


def _read_period(rrd: Rrd, watch: Watch, start: int, end: int) -> Series:
    """Rows that the file does not hold are unknown."""
    step = analysis_step(rrd, watch.treatment.step)
    step *= max(1, -((start - end) // (MOST_ROWS * step)))
    first = start + -start % step
    samples = blank_samples(first, max(0, (end - first) // step + 1), step, None)
    stored = read_series(rrd, watch.ds, start, end, step=step).samples
    samples[(stored[:, TIME].astype(int) - first) // step] = stored
    return Series(watch.ds, step, samples)


def _no_rows(rrd: Rrd) -> UsageError:
    return UsageError(
        f"{rrd.path} has no rows in that period. It was last updated at "
        f"{format_time(rrd.last_update)}: choose --since and --until before that"
    )


def _stored_band(track: Rrd, series: Series) -> Floats:
    first, last = series.times[[0, -1]].tolist()
    tables = [read_samples(track, track.column(name), series.step, first, last) for name in BAND]
    return np.column_stack([table[:, VALUE] for table in tables])


def score_sources(track: Rrd) -> tuple[str, ...]:
    """The data sources of a track that hold a detector's score."""
    return tuple(
        name for name in track.header.names[len(TRACK_SOURCES) :] if name != SEVERITY_SOURCE
    )


def _stored_lanes(track: Rrd, recorded: list[Event]) -> tuple[str, ...]:
    own = score_sources(track)
    alerting = {event.detector for event in recorded if event.alerting and event.kind != "gap"}
    # The verdict has no data source of its own name.
    return own if alerting & set(own) and VERDICT not in alerting else (VERDICT, *own)


def _analyse(feed: Feed, series: Series) -> tuple[Floats, list[Event]]:
    band = np.full((len(series.samples), len(BAND)), np.nan)
    follower, step, times = feed.follower(), feed.step, series.times
    for found in feed.play(follower, first_sample(feed.rrd, step), last_sample(feed.rrd, step)):
        rows = (times - int(found.samples[0, TIME])) // step
        inside = (rows >= 0) & (rows < len(found.samples))
        band[inside] = found.lanes[feed.model.alerting_lanes[0], rows[inside], EXPECTED : UPPER + 1]
    return band, list(follower.events.values())
