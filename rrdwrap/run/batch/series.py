"""Brings one series up to date from wherever it stands: its detectors, its events and its track."""

import dataclasses
import math
from contextlib import nullcontext

from rrdwrap.analysis.follower import BLOCK_ROWS, Feed, Findings, Follower
from rrdwrap.analysis.loops.lanes import has_score
from rrdwrap.columns import SPAN, VALUE, Floats
from rrdwrap.detector.registry import GROUP_DETECTOR
from rrdwrap.events import Event
from rrdwrap.events.tracker import Episode
from rrdwrap.run.batch.kinds import heading_of, kind_number
from rrdwrap.run.batch.turns import is_time_to_save, track_lag
from rrdwrap.run.context import Changes, Context
from rrdwrap.run.endings import HELD_PATTERNS
from rrdwrap.run.identity import keep_episodes, recognise_events
from rrdwrap.run.pace import LONG_DEAD
from rrdwrap.run.painting import paint_series
from rrdwrap.series.loops.grid import join_tail
from rrdwrap.series.samples import blank_samples
from rrdwrap.series.stitch import first_sample, last_sample
from rrdwrap.store import Database
from rrdwrap.store.cursors import SeriesRecord, decode_episodes, encode_episodes
from rrdwrap.store.events import select_events
from rrdwrap.store.states import is_intact, pack_state, unpack_state
from rrdwrap.tracks.spans import Levels
from rrdwrap.tracks.track import Track, open_track
from rrdwrap.workers.pool import still_working

RESTORED = "went back in time, so it was probably restored from a copy"
REPLACED = "no longer holds the values that it held, so it was probably replaced"
OUT_OF_REACH = "has rows that were overwritten before a run could read them"
DAMAGED = "had saved state that was damaged"


class SeriesRun:
    """One run's work on one series. Nothing reaches `changes` unless all of it succeeds."""

    follower: Follower

    def __init__(
        self,
        feed: Feed,
        old: SeriesRecord,
        state: bytes | None,
        database: Database,
        context: Context,
    ) -> None:
        self.feed, self.old, self.saved_state = feed, old, state
        self.database, self.context, self.step = database, context, feed.step
        self.last = last_sample(feed.rrd, feed.step)
        self.cursor = min(old.cursor - old.cursor % feed.step, self.last)
        self.tail, self.learned = old.tail, old.learned
        self.last_value = old.last_value
        self.must_save = False
        self.surprise = ""
        self.episodes: dict[str, Episode] | None = None
        self.track: Track | None = None
        self.track_stamp = 0

    def advance(self, track_path: str | None) -> None:
        state, old = self._usable_state(), self.old
        track = open_track(track_path, self.feed, self.last) if track_path else nullcontext()
        with track as self.track:
            self.follower = self._continue(state) if old.cursor else self._start()
            if self.track:
                if self.track.is_new and self.database.exists():
                    paint_series(self.database, self.track.writer, old.file, old.ds)
                self.track_stamp = self.track.stamp()

    def has_news(self) -> bool:
        return any(event.alerting and not event.history for event in self.follower.events.values())

    def record(self, changes: Changes, keep_state: bool) -> None:
        old, feed, follower = self.old, self.feed, self.follower
        if self.must_save or is_time_to_save(old.file, self.step, self.cursor, self.last):
            self.tail = b""
            if keep_state:
                state = pack_state(heading_of(feed.model), follower.state)
                changes.states.append((old.file, old.ds, state))
        if self.track and self.track.note:
            changes.notes.append(self.track.note)
        changes.analysed += 1
        changes.events += map(self._told_once, follower.events.values())
        changes.series.append(
            SeriesRecord(
                *(old.file, old.ds, feed.watch.label, ""),
                feed.model.checksum if keep_state else 0,
                *(self.last, self.last_value, self.tail),
                encode_episodes(follower.episodes, self.episodes, old.episodes),
                *(self.learned, kind_number(feed)),
            )
        )

    def _told_once(self, event: Event) -> Event:
        """The gap that a stopped file leaves when it resumes has been told as its stale event."""
        was_stale = (event.file, "") in self.context.open_levels
        if was_stale and event.kind == "gap" and event.end is not None:
            return dataclasses.replace(event, history=True)
        return event

    def _usable_state(self) -> Floats | None:
        saved, model = self.saved_state, self.feed.model
        if not (self.old.cursor and self.old.model):
            return None
        if saved is None or not is_intact(saved) or len(self.tail) % 8:
            self.surprise = DAMAGED
            return None
        state = unpack_state(heading_of(model), saved, self.old.file)
        return state if self.old.model == model.checksum else None

    def _start(self) -> Follower:
        """The first sight of a series: what it finds in the past is history."""
        follower = self._relearn(self.last)
        dead = self.context.now - self.feed.rrd.last_update > LONG_DEAD
        for event in list(follower.events.values()):
            if event.end is not None or dead:
                follower.events[event.id] = dataclasses.replace(event, history=True)
        recognise_events(follower, self._recorded_events(), self.last)
        return follower

    def _recorded_events(self) -> list[Event]:
        if not self.database.exists():
            return []
        condition = "file = ? AND ds = ? AND detector != ?"
        return select_events(self.database, condition, self.old.file, self.old.ds, GROUP_DETECTOR)

    def _continue(self, state: Floats | None) -> Follower:
        feed, step = self.feed, self.step
        first_block_end = min(self.last, self.cursor + BLOCK_ROWS * step)
        # From the cursor itself, to see that the file still holds what it held.
        samples = feed.read(self.cursor, first_block_end)
        self.episodes = decode_episodes(self.old.episodes)
        episodes = dict(self.episodes)
        self.surprise = self._surprise(samples, state is not None) or self.surprise
        if self.surprise == REPLACED and any(map(_is_held, episodes.values())):
            # A file that is made anew during an outage holds no sign that this is one.
            self.surprise = ""
        if self.surprise or state is None:
            follower = self._relearn(self.cursor)
            keep_episodes(follower, episodes, self.old.cursor)
        else:
            if self.track and self.track.writer.last_update < self.cursor:
                self._play(feed.follower(), first_sample(feed.rrd, step), self.cursor)
            follower = feed.follower(state, episodes)
        if self.last > self.cursor:
            if self.surprise == OUT_OF_REACH:
                rest = first_sample(feed.rrd, step)
            else:
                self._feed_after_tail(follower, samples)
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

    def _relearn(self, until: int) -> Follower:
        """Learn afresh from the archives."""
        follower = self.feed.follower()
        self.tail, self.must_save, self.learned = b"", True, False
        self._play(follower, first_sample(self.feed.rrd, self.step), until)
        self.last_value = _full_resolution_value(self.feed.read(until, until))
        return follower

    def _play(self, follower: Follower, first: int, last: int) -> None:
        for findings in self.feed.play(follower, first, last):
            self._take(findings)
            still_working()

    def _feed_after_tail(self, follower: Follower, from_cursor: Floats) -> None:
        seen = len(self.tail) // 8
        first, count = self.cursor - (seen - 1) * self.step, seen + len(from_cursor) - 1
        samples = blank_samples(first, count, self.step, self.feed.zone)
        self.tail, is_plain = join_tail(samples, self.tail, from_cursor)
        muted = self.feed.muted(samples)
        if muted is not None:
            muted[:seen] = False
        # The tail holds values alone, so anything unusual goes straight into saved state.
        self.must_save |= muted is not None or not is_plain
        self._take(follower.feed(samples, seen, muted))

    def _take(self, findings: Findings) -> None:
        if self.track:
            # A new track is painted once it is complete.
            known = {} if self.track.is_new else self.context.open_levels
            levels = known.get((self.old.file, self.old.ds), Levels())
            self.track.append(findings, levels, track_lag(self.old.file, self.context.fleet_size))
        if not self.learned:
            self.learned = has_score(findings.lanes, self.feed.model.alerting_lanes)


def _is_held(episode: Episode) -> bool:
    event = episode.event
    return bool(event and event.alerting and event.pattern in HELD_PATTERNS)


def _full_resolution_value(samples: Floats) -> float | None:
    """That of the last sample."""
    value: float = samples.item(-1, VALUE)
    return value if samples.item(-1, SPAN) == 1 and not math.isnan(value) else None
