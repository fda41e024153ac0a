"""Brings one series up to date: its detectors, its events and its track."""

import dataclasses
import math
import zlib
from collections.abc import Sequence
from contextlib import nullcontext
from functools import lru_cache

from rrdwrap.analysis.follower import BLOCK_ROWS, Feed, Findings, Follower
from rrdwrap.analysis.loops.lanes import has_score
from rrdwrap.analysis.model import Model
from rrdwrap.columns import SPAN, VALUE, Floats
from rrdwrap.events import Event
from rrdwrap.events.tracker import Episode
from rrdwrap.run.context import Changes, Context
from rrdwrap.run.identity import keep_episodes, recognise_events
from rrdwrap.run.lockstep import Stages
from rrdwrap.series.loops.grid import join_tail
from rrdwrap.series.samples import blank_samples
from rrdwrap.series.stitch import first_sample, last_sample
from rrdwrap.store.cursors import SeriesRecord, decode_episodes, encode_episodes
from rrdwrap.store.states import is_intact, pack_state, state_heading, unpack_state
from rrdwrap.times import DAY, HOUR
from rrdwrap.tracks.track import Track, open_track, track_path

# State is saved this often. In between, the samples since are kept and replayed.
SAVE_EVERY = 2 * HOUR
FEWEST_ROWS_BETWEEN_SAVES, MOST_ROWS_BETWEEN_SAVES = 24, 60
# What is still open in a file that stopped this long before we first saw it is past, not news.
LONG_DEAD = DAY

RESTORED = "went back in time, so it was probably restored from a copy"
REPLACED = "no longer holds the values that it held, so it was probably replaced"
OUT_OF_REACH = "has rows that were overwritten before a run could read them"
DAMAGED = "had saved state that was damaged"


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
        self.episodes: dict[str, Episode] | None = None
        self.track: Track | None = None
        self.track_stamp = 0

    def advance(self, changes: Changes, recorded: Sequence[Event]) -> Stages[None]:
        """`recorded` holds the events on record for a series that has no cursor."""
        feed, context = self.feed, self.context
        state = self._usable_state()
        yield
        path = track_path(context.state_dir, feed.rrd.path, feed.watch.ds)
        wants_track = feed.watch.treatment.tracks and not context.dry_run
        track = open_track(path, feed.model, self.last) if wants_track else nullcontext()
        with track as self.track:
            yield
            follower = (
                (yield from self._continue(state)) if self.old.cursor else self._start(recorded)
            )
            if self.track:
                self.track_stamp = self.track.stamp()
        yield
        self._record(follower, changes)
        yield

    def _usable_state(self) -> Floats | None:
        saved, model = self.saved_state, self.feed.model
        if not self.old.cursor:
            return None
        if saved is None or not is_intact(saved) or len(self.tail) % 8:
            self.surprise = DAMAGED
            return None
        state = unpack_state(_heading(model), saved, self.old.file)
        return state if self.old.model == model.checksum else None

    def _start(self, recorded: Sequence[Event]) -> Follower:
        """The first sight of a series: what it finds in the past is history."""
        follower = self._replay(self.last)
        dead = self.context.now - self.feed.rrd.last_update > LONG_DEAD
        for event in list(follower.events.values()):
            if event.end is not None or dead:
                follower.events[event.id] = dataclasses.replace(event, history=True)
        recognise_events(follower, recorded, self.last)
        return follower

    def _continue(self, state: Floats | None) -> Stages[Follower]:
        feed, step = self.feed, self.step
        first_block_end = min(self.last, self.cursor + BLOCK_ROWS * step)
        # From the cursor itself, to see that the file still holds what it held.
        samples = feed.read(self.cursor, first_block_end)
        yield
        self.episodes = decode_episodes(self.old.episodes)
        episodes = dict(self.episodes)
        self.surprise = self._surprise(samples, state is not None) or self.surprise
        if self.surprise or state is None:
            follower = self._replay(self.cursor)
            keep_episodes(follower, episodes, self.old.cursor)
        else:
            if self.track and self.track.last_update < self.cursor:
                self._play(feed.follower(), first_sample(feed.rrd, step), self.cursor)
            follower = Follower(feed.rrd.path, feed.watch, feed.model, state, episodes)
        if self.last > self.cursor:
            if self.surprise == OUT_OF_REACH:
                rest = first_sample(feed.rrd, step)
            else:
                yield from self._feed_after_tail(follower, samples)
                rest = first_block_end + step
            if rest <= self.last:
                self.must_save = True
                self._play(follower, rest, self.last)
                samples = feed.read(self.last, self.last)
            self.last_value = _full_resolution_value(samples)
        return follower

    def _surprise(self, from_cursor: Floats, fits: bool) -> str:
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
            and from_cursor.item(0, SPAN) <= 1
            and not math.isclose(from_cursor.item(0, VALUE), self.old.last_value, rel_tol=1e-6)
            and self.cursor >= first_sample(self.feed.rrd, self.step)
        ):
            return REPLACED
        return ""

    def _replay(self, until: int) -> Follower:
        """Learn afresh from the archives."""
        follower = self.feed.follower()
        self.tail, self.must_save, self.learned = b"", True, False
        self._play(follower, first_sample(self.feed.rrd, self.step), until)
        self.last_value = _full_resolution_value(self.feed.read(until, until))
        return follower

    def _play(self, follower: Follower, first: int, last: int) -> None:
        for findings in self.feed.play(follower, first, last):
            self._take(findings)

    def _feed_after_tail(self, follower: Follower, from_cursor: Floats) -> Stages[None]:
        seen = len(self.tail) // 8
        first, count = self.cursor - (seen - 1) * self.step, seen + len(from_cursor) - 1
        samples = blank_samples(first, count, self.step, self.feed.zone)
        self.tail, is_plain = join_tail(samples, self.tail, from_cursor)
        muted = self.feed.muted(samples)
        if muted is not None:
            muted[:seen] = False
        # The tail holds values alone, so anything unusual goes straight into saved state.
        self.must_save |= muted is not None or not is_plain
        yield
        findings = follower.feed(samples, seen, muted)
        yield
        self._take(findings)

    def _take(self, findings: Findings) -> None:
        if self.track:
            self.track.append(findings)
        if not self.learned:
            self.learned = has_score(findings.lanes, self.feed.model.alerting_lanes)

    def _is_time_to_save(self) -> bool:
        rows = min(max(SAVE_EVERY // self.step, FEWEST_ROWS_BETWEEN_SAVES), MOST_ROWS_BETWEEN_SAVES)
        # Each series has its own turn, so that every run writes about as much.
        turn = zlib.crc32(self.old.file.encode())
        return (self.cursor // self.step + turn) // rows != (self.last // self.step + turn) // rows

    def _record(self, follower: Follower, changes: Changes) -> None:
        file, watch = self.feed.rrd.path, self.feed.watch
        if self.must_save or self._is_time_to_save():
            changes.states.append(
                (file, watch.ds, pack_state(_heading(self.feed.model), follower.state))
            )
            self.tail = b""
        is_same = follower.episodes == self.episodes
        changes.analysed += 1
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
                self.old.episodes if is_same else encode_episodes(follower.episodes),
                self.learned,
            )
        )


@lru_cache(maxsize=256)
def _heading(model: Model) -> bytes:
    versions = (detector.state_version for detector in model.detectors)
    return state_heading(dict(zip(model.treatment.detectors, versions, strict=True)))


def _full_resolution_value(samples: Floats) -> float | None:
    """That of the last sample."""
    value: float = samples.item(-1, VALUE)
    return value if samples.item(-1, SPAN) == 1 and not math.isnan(value) else None
