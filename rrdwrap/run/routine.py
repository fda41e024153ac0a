"""The common case, a stage at a time for many series: a few new rows, and no surprise.

Each stage returns the series that go on to the next. One that drops out, for whatever reason,
has changed nothing that lasts. catch_up.py starts it again, and reports any failure.
"""

from typing import NamedTuple

from rrdwrap.analysis.follower import Findings, Follower
from rrdwrap.analysis.model import Mask
from rrdwrap.columns import Floats
from rrdwrap.run.series import SeriesRun
from rrdwrap.store.cursors import decode_episodes
from rrdwrap.tracks.track import MOST_ROWS_IN_PLACE, extend_track
from rrdwrap.workers.pool import begin_series


class Reading(NamedTuple):
    """`samples` begins with the `seen` ones, which the saved state has yet to take in."""

    series: SeriesRun
    state: Floats
    samples: Floats
    seen: int
    muted: Mask | None


def read(everyone: list[SeriesRun]) -> list[Reading]:
    """Fetch each series' saved state and new rows."""
    readings = []
    for series in everyone:
        cursor, last = series.old.cursor, series.last
        if cursor != series.cursor or last - cursor > MOST_ROWS_IN_PLACE * series.feed.step:
            continue
        try:
            if (state := series.saved_state()) is not None:
                from_cursor = series.feed.read(cursor, last)
                if not series.what_changed(from_cursor):
                    readings.append(Reading(series, state, *series.after_tail(from_cursor)))
        except Exception:
            continue
    return readings


def detect(readings: list[Reading]) -> list[tuple[SeriesRun, Findings]]:
    """Score the new rows, and follow the events."""
    scored = []
    for series, state, samples, seen, muted in readings:
        feed = series.feed
        path, watch = feed.rrd.path, feed.watch
        try:
            begin_series(path, watch.ds, watch.treatment.detectors)
            series.episodes = decode_episodes(series.old.episodes)
            series.follower = Follower(path, watch, feed.model, state, dict(series.episodes))
            scored.append((series, series.follower.feed(samples, seen, muted)))
        except (Exception, SystemExit):  # a plugin may call sys.exit
            continue
    return scored


def write_tracks(scored: list[tuple[SeriesRun, Findings]]) -> None:
    """Append to each track that stands where the last run left it."""
    for series, findings in scored:
        if series.track_path:
            stamp = extend_track(series.track_path, series.feed.model, series.cursor, findings)
            if stamp is None:
                continue
            series.track_stamp = stamp
        series.note_learning(findings)
        series.is_done = True
