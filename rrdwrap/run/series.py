"""Brings one series up to date: its detectors, its events and its track."""

import dataclasses
import math
import zlib
from contextlib import nullcontext

import numpy as np

from rrdwrap.analysis.follower import BLOCK_ROWS, Feed, Findings, Follower
from rrdwrap.columns import SCORE, SPAN, VALUE, Floats
from rrdwrap.events.tracker import Episode
from rrdwrap.outputs.tracks import Track, open_track, track_path
from rrdwrap.run.context import Changes, Context
from rrdwrap.series.samples import blank_samples
from rrdwrap.series.stitch import first_sample, last_sample
from rrdwrap.store.cursors import SeriesRecord, decode_episodes, encode_episodes
from rrdwrap.times import DAY, HOUR

# State is saved this often. In between, the samples since are kept and replayed.
SAVE_EVERY = 2 * HOUR
FEWEST_ROWS_BETWEEN_SAVES, MOST_ROWS_BETWEEN_SAVES = 24, 60
# What is still open in a file that stopped this long before we first saw it is past, not news.
LONG_DEAD = DAY

RESTORED = "went back in time, so it was probably restored from a copy"
REPLACED = "no longer holds the values that it held, so it was probably replaced"
OUT_OF_REACH = "has rows that were overwritten before a run could read them"


class SeriesRun:
    """One run's work on one series. Nothing reaches `changes` unless all of it succeeds."""

    def __init__(self, feed: Feed, old: SeriesRecord, state: bytes | None, context: Context):
        self.feed, self.old, self.saved_state, self.context = feed, old, state, context
        self.step = feed.step
        self.last = last_sample(feed.rrd, feed.step)
        self.cursor = min(old.cursor - old.cursor % feed.step, self.last)
        self.tail = old.tail
        self.last_value = old.last_value
        self.learned = old.learned
        self.must_save = False
        self.surprise = ""
        self.track: Track | None = None

    def advance(self, changes: Changes) -> None:
        feed, context = self.feed, self.context
        path = track_path(context.state_dir, feed.rrd.path, feed.watch.ds)
        wants_track = feed.watch.treatment.tracks and not context.dry_run
        track = open_track(path, feed.model, self.last) if wants_track else nullcontext()
        with track as self.track:
            follower = self._continue() if self.old.cursor else self._start()
        self._record(follower, changes)

    def _start(self) -> Follower:
        """The first sight of a series: what it finds in the past is history."""
        follower = self._replay(self.last)
        dead = self.context.now - self.feed.rrd.last_update > LONG_DEAD
        for event in list(follower.events.values()):
            if event.end is not None or dead:
                follower.events[event.id] = dataclasses.replace(event, history=True)
        return follower

    def _continue(self) -> Follower:
        feed, step = self.feed, self.step
        first_block_end = min(self.last, self.cursor + BLOCK_ROWS * step)
        # From the cursor itself, to see that the file still holds what it held.
        samples = feed.read(self.cursor, first_block_end)
        fits = self.saved_state is not None and self.old.model == feed.model.checksum
        self.surprise = self._surprise(samples[0], fits)
        if self.surprise or not fits:
            follower = self._relearn()
        else:
            if self.track and self.track.last_update < self.cursor:
                self._fill_track(feed.follower(), self.cursor)
            state = np.frombuffer(self.saved_state or b"").copy()
            episodes = decode_episodes(self.old.episodes)
            follower = Follower(feed.rrd.path, feed.watch, feed.model, state, episodes)
        if self.last > self.cursor:
            if self.surprise == OUT_OF_REACH:
                self._play(follower, first_sample(feed.rrd, step))
            else:
                self._feed_after_tail(follower, samples[1:])
                if first_block_end < self.last:
                    self._play(follower, first_block_end + step)
            self.last_value = self._value_at_end(samples if first_block_end == self.last else None)
        return follower

    def _surprise(self, at_cursor: Floats, fits: bool) -> str:
        """Why what was learned no longer belongs to this file, if it does not."""
        if self.feed.rrd.last_update < self.old.cursor:
            return RESTORED
        if self.last - self.cursor > self.step and (
            self.cursor + self.step < first_sample(self.feed.rrd, self.step)
        ):
            return OUT_OF_REACH
        # `rrdtool dump` keeps eleven digits.
        if (
            fits
            and self.old.last_value is not None
            and at_cursor[SPAN] <= 1
            and not math.isclose(at_cursor[VALUE], self.old.last_value, rel_tol=1e-6)
            and self.cursor >= first_sample(self.feed.rrd, self.step)
        ):
            return REPLACED
        return ""

    def _relearn(self) -> Follower:
        """Learn afresh up to the cursor. An event that is still going on keeps its identity."""
        follower = self._replay(self.cursor)
        follower.events.clear()
        earlier = decode_episodes(self.old.episodes)
        for lane, episode in follower.episodes.items():
            if lane in earlier and earlier[lane].flag == episode.flag:
                follower.episodes[lane] = earlier.pop(lane)
            else:
                follower.episodes[lane] = Episode(episode.flag, episode.start)
        for episode in earlier.values():
            if episode.event:
                follower.events[episode.event.id] = episode.event.closed(self.old.cursor, "adopted")
        return follower

    def _replay(self, until: int) -> Follower:
        follower = self.feed.follower()
        self.tail, self.must_save, self.learned = b"", True, False
        self._fill_track(follower, until)
        self.last_value = _full_resolution_value(self.feed.read(until, until)[0])
        return follower

    def _fill_track(self, follower: Follower, until: int) -> None:
        for findings in self.feed.play(follower, first_sample(self.feed.rrd, self.step), until):
            self._take(findings)

    def _play(self, follower: Follower, first: int) -> None:
        self.must_save = True
        for findings in self.feed.play(follower, first, self.last):
            self._take(findings)

    def _feed_after_tail(self, follower: Follower, new: Floats) -> None:
        seen = len(self.tail) // 8
        samples = blank_samples(
            self.cursor - (seen - 1) * self.step, seen + len(new), self.step, self.feed.zone
        )
        samples[:seen, VALUE] = np.frombuffer(self.tail)
        samples[seen:] = new
        self.tail += new[:, VALUE].tobytes()
        muted = self.feed.muted(samples)
        if muted is not None:
            muted[:seen] = False
        # The tail holds values alone, so anything unusual goes straight into saved state.
        self.must_save |= muted is not None or bool(np.count_nonzero(new[:, SPAN] - 1))
        self._take(follower.feed(samples, seen, muted))

    def _take(self, findings: Findings) -> None:
        if self.track:
            self.track.append(findings)
        if not self.learned:
            scores = findings.lanes[self.feed.model.alerting_lanes, :, SCORE]
            self.learned = bool(np.isfinite(scores).any())

    def _value_at_end(self, samples: Floats | None) -> float | None:
        if samples is None:
            samples = self.feed.read(self.last, self.last)
        return _full_resolution_value(samples[-1])

    def _is_time_to_save(self) -> bool:
        rows = min(max(SAVE_EVERY // self.step, FEWEST_ROWS_BETWEEN_SAVES), MOST_ROWS_BETWEEN_SAVES)
        # Each series has its own turn, so that every run writes about as much.
        turn = zlib.crc32(self.old.file.encode())
        return (self.cursor // self.step + turn) // rows != (self.last // self.step + turn) // rows

    def _record(self, follower: Follower, changes: Changes) -> None:
        file, watch = self.feed.rrd.path, self.feed.watch
        if self.must_save or self._is_time_to_save():
            changes.states.append((file, watch.ds, follower.state.tobytes()))
            self.tail = b""
        changes.events += follower.events.values()
        changes.series.append(
            SeriesRecord(
                file,
                watch.ds,
                watch.label,
                "",
                self.feed.model.checksum,
                self.last,
                self.last_value,
                self.tail,
                encode_episodes(follower.episodes),
                self.learned,
            )
        )


def _full_resolution_value(sample: Floats) -> float | None:
    value = float(sample[VALUE])
    return value if sample[SPAN] == 1 and not math.isnan(value) else None
