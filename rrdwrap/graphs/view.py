"""Gathers what the graph of one series shows."""

import os
from dataclasses import dataclass

import numpy as np

from rrdwrap.analysis.follower import Feed
from rrdwrap.columns import EXPECTED, TIME, UPPER, VALUE, Floats
from rrdwrap.config import Config, Watch
from rrdwrap.detector.registry import VERDICT
from rrdwrap.errors import UsageError
from rrdwrap.events import Event
from rrdwrap.rrd import Rrd, open_rrd
from rrdwrap.series import Series, read_series
from rrdwrap.series.samples import read_samples
from rrdwrap.series.stitch import analysis_step, first_sample, last_sample
from rrdwrap.sources.finding import TRACK_SOURCES, open_source
from rrdwrap.store import Database
from rrdwrap.store.events import select_events
from rrdwrap.times import WEEK, format_time
from rrdwrap.tracks.track import track_path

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
    """Use what runs have recorded, or analyse the file now if there is no track.

    The default is the file's last week, and the data source that alerted last.
    """
    state_dir = config.state_folder()
    with open_source(file, config) as rrd:
        recorded = recorded_events(state_dir, rrd.path)
        watch = choose_watch(rrd, config, ds, recorded)
        series = _read_period(rrd, watch, since, until)
        track = track_path(state_dir, rrd.path, watch.ds)
        lanes = watch.treatment.detectors
        if os.path.exists(track):
            with open_rrd(track) as stored:
                band = _stored_band(stored, series)
                lanes = _stored_lanes(stored, recorded)
            events = [event for event in recorded if event.ds in (watch.ds, "")]
        else:
            band, events = _analyse(Feed(rrd, watch, config.zone), series)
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


def _read_period(rrd: Rrd, watch: Watch, since: int | None, until: int | None) -> Series:
    step = analysis_step(rrd, watch.treatment.step)
    end = min(until or rrd.last_update, rrd.last_update)
    start = end - WEEK if since is None else since
    step *= max(1, -((start - end) // (MOST_ROWS * step)))
    series = read_series(rrd, watch.ds, start, end, step=step)
    known = np.flatnonzero(np.isfinite(series.values))
    if since is None and len(known):  # a young file fills the picture
        series = Series(series.ds, step, series.samples[max(0, known[0] - 1) :])
    if len(series.samples) < 2:
        raise UsageError(
            f"{rrd.path} has no rows in that period. It was last updated at "
            f"{format_time(rrd.last_update)}: choose --since and --until before that"
        )
    return series


def _stored_band(track: Rrd, series: Series) -> Floats:
    first, last = series.times[[0, -1]].tolist()
    tables = [read_samples(track, track.column(name), series.step, first, last) for name in BAND]
    return np.column_stack([table[:, VALUE] for table in tables])


def _stored_lanes(track: Rrd, recorded: list[Event]) -> tuple[str, ...]:
    own = track.header.names[len(TRACK_SOURCES) :]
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
