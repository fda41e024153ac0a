"""The rare cases, one series at a time: a first sight, a long absence, a surprise, a lost track."""

import dataclasses
from collections.abc import Sequence
from contextlib import nullcontext

from rrdwrap.analysis.follower import BLOCK_ROWS, Findings, Follower
from rrdwrap.columns import Floats
from rrdwrap.detector.registry import GROUP_DETECTOR
from rrdwrap.events import Event
from rrdwrap.run.identity import keep_episodes, recognise_events
from rrdwrap.run.series import OUT_OF_REACH, SeriesRun
from rrdwrap.series.stitch import first_sample
from rrdwrap.store import Database
from rrdwrap.store.cursors import SeriesRecord, decode_episodes
from rrdwrap.store.events import select_events
from rrdwrap.times import DAY
from rrdwrap.tracks.track import Track, open_track
from rrdwrap.workers.pool import begin_series

# What is still open in a file that stopped this long before we first saw it is past, not news.
LONG_DEAD = DAY


def catch_up(series: SeriesRun, database: Database) -> None:
    """Bring a series up to date from wherever it stands."""
    feed, path = series.feed, series.track_path
    begin_series(feed.rrd.path, feed.watch.ds, feed.watch.treatment.detectors)
    series.reset()
    state = series.saved_state()
    with open_track(path, feed.model, series.last) if path else nullcontext() as track:
        player = _Player(series, track)
        if series.old.cursor:
            series.follower = player.resume(state)
        else:
            series.follower = player.start(_recorded_events(database, series.old))
        if track:
            series.track_stamp = track.stamp()
    series.is_done = True


class _Player:
    """Plays stored rows to a series' detectors, and writes what they find to its track."""

    def __init__(self, series: SeriesRun, track: Track | None) -> None:
        self.series, self.feed, self.track = series, series.feed, track
        self.first = first_sample(self.feed.rrd, self.feed.step)

    def start(self, recorded: Sequence[Event]) -> Follower:
        """The first sight of a series: what it finds in the past is history."""
        follower = self._relearn(self.series.last)
        dead = self.series.context.now - self.feed.rrd.last_update > LONG_DEAD
        for event in list(follower.events.values()):
            if event.end is not None or dead:
                follower.events[event.id] = dataclasses.replace(event, history=True)
        recognise_events(follower, recorded, self.series.last)
        return follower

    def resume(self, state: Floats | None) -> Follower:
        series, feed = self.series, self.feed
        cursor, last = series.cursor, series.last
        first_block_end = min(last, cursor + BLOCK_ROWS * feed.step)
        # From the cursor itself, to see that the file still holds what it held.
        samples = feed.read(cursor, first_block_end)
        series.episodes = decode_episodes(series.old.episodes)
        episodes = dict(series.episodes)
        series.surprise = series.what_changed(None if state is None else samples) or series.surprise
        if series.surprise or state is None:
            follower = self._relearn(cursor)
            keep_episodes(follower, episodes, series.old.cursor)
        else:
            if self.track and self.track.last_update < cursor:
                self._play(feed.follower(), self.first, cursor)
            follower = Follower(feed.rrd.path, feed.watch, feed.model, state, episodes)
        if last > cursor:
            if series.surprise == OUT_OF_REACH:
                rest = self.first
            else:
                self._take(follower.feed(*series.after_tail(samples)))
                rest = first_block_end + feed.step
            if rest <= last:
                series.must_save = True
                self._play(follower, rest, last)
                series.note_last_value(feed.read(last, last))
        return follower

    def _relearn(self, until: int) -> Follower:
        series, follower = self.series, self.feed.follower()
        series.tail, series.must_save, series.learned = b"", True, False
        self._play(follower, self.first, until)
        series.note_last_value(self.feed.read(until, until))
        return follower

    def _play(self, follower: Follower, first: int, last: int) -> None:
        for findings in self.feed.play(follower, first, last):
            self._take(findings)

    def _take(self, findings: Findings) -> None:
        if self.track:
            self.track.append(findings)
        self.series.note_learning(findings)


def _recorded_events(database: Database, record: SeriesRecord) -> list[Event]:
    if not database.exists():
        return []
    condition = "file = ? AND ds = ? AND detector != ?"
    return select_events(database, condition, record.file, record.ds, GROUP_DETECTOR)
