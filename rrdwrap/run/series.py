"""One series during one run: what the last run left, and what this one will leave."""

import math
import zlib
from functools import lru_cache

from rrdwrap.analysis.follower import Feed, Findings, Follower
from rrdwrap.analysis.loops.lanes import has_score
from rrdwrap.analysis.model import Mask, Model
from rrdwrap.columns import SPAN, VALUE, Floats
from rrdwrap.events.tracker import Episode
from rrdwrap.run.context import Changes, Context
from rrdwrap.series.loops.grid import join_tail
from rrdwrap.series.samples import blank_samples
from rrdwrap.series.stitch import first_sample
from rrdwrap.store.cursors import SeriesRecord, encode_episodes
from rrdwrap.store.states import is_intact, pack_state, state_heading, unpack_state
from rrdwrap.times import HOUR
from rrdwrap.tracks.track import track_path

# State is saved this often. In between, the values since, the tail, are kept and replayed.
SAVE_EVERY = 2 * HOUR
FEWEST_ROWS_BETWEEN_SAVES, MOST_ROWS_BETWEEN_SAVES = 24, 60

RESTORED = "went back in time, so it was probably restored from a copy"
REPLACED = "no longer holds the values that it held, so it was probably replaced"
OUT_OF_REACH = "has rows that were overwritten before a run could read them"
DAMAGED = "had saved state that was damaged"


class SeriesRun:
    """Nothing reaches the run's changes unless all of the work on a series succeeds."""

    follower: Follower

    def __init__(self, feed: Feed, old: SeriesRecord, saved: bytes | None, context: Context):
        self.feed, self.old, self.saved, self.context = feed, old, saved, context
        step, newest = feed.step, feed.rrd.last_update
        self.last = newest - newest % step
        self.cursor = min(old.cursor - old.cursor % step, self.last)
        self.track_path = ""
        if feed.watch.treatment.tracks and not context.dry_run:
            self.track_path = track_path(context.state_dir, old.file, old.ds)
        self.reset()

    def reset(self) -> None:
        """Forget what an attempt has found."""
        old = self.old
        self.tail, self.last_value, self.learned = old.tail, old.last_value, old.learned
        self.must_save = self.is_done = False
        self.surprise = ""
        self.episodes: dict[str, Episode] | None = None
        self.track_stamp = 0

    def saved_state(self) -> Floats | None:
        """None if there is none that fits."""
        if not self.old.cursor:
            return None
        saved, model = self.saved, self.feed.model
        if saved is None or not is_intact(saved) or len(self.tail) % 8:
            self.surprise = DAMAGED
            return None
        state = unpack_state(_heading(model), saved, self.old.file)
        return state if self.old.model == model.checksum else None

    def what_changed(self, from_cursor: Floats | None) -> str:
        """Why what was learned no longer belongs to this file, if it does not."""
        rrd, step, known = self.feed.rrd, self.feed.step, self.old.last_value
        if rrd.last_update < self.old.cursor:
            return RESTORED
        if self.last - self.cursor > step and self.cursor + step < first_sample(rrd, step):
            return OUT_OF_REACH
        # `rrdtool dump` keeps eleven digits.
        if (
            from_cursor is not None
            and known is not None
            and not math.isclose(from_cursor.item(0, VALUE), known, rel_tol=1e-6)
            and from_cursor.item(0, SPAN) <= 1
            and self.cursor >= first_sample(rrd, step)
        ):
            return REPLACED
        return ""

    def after_tail(self, from_cursor: Floats) -> tuple[Floats, int, Mask | None]:
        """The arguments of `Follower.feed` that replay the tail, and go on with the new rows."""
        feed, seen = self.feed, len(self.tail) // 8
        first, count = self.cursor - (seen - 1) * feed.step, seen + len(from_cursor) - 1
        samples = blank_samples(first, count, feed.step, feed.zone)
        self.tail, is_plain = join_tail(samples, self.tail, from_cursor)
        muted = feed.muted(samples)
        if muted is not None:
            muted[:seen] = False
        # The tail holds values alone, so anything unusual goes straight into saved state.
        self.must_save |= muted is not None or not is_plain
        if count > seen:
            self.note_last_value(from_cursor)
        return samples, seen, muted

    def note_last_value(self, samples: Floats) -> None:
        value: float = samples.item(-1, VALUE)
        self.last_value = value if samples.item(-1, SPAN) == 1 and not math.isnan(value) else None

    def note_learning(self, findings: Findings) -> None:
        if not self.learned:
            self.learned = has_score(findings.lanes, self.feed.model.alerting_lanes)

    def record(self, changes: Changes) -> None:
        old, feed, follower = self.old, self.feed, self.follower
        if self.must_save or self._is_time_to_save():
            state = pack_state(_heading(feed.model), follower.state)
            changes.states.append((old.file, old.ds, state))
            self.tail = b""
        is_same = follower.episodes == self.episodes
        changes.analysed += 1
        changes.events += follower.events.values()
        changes.series.append(
            SeriesRecord(
                old.file,
                old.ds,
                feed.watch.label,
                "",
                feed.model.checksum,
                self.last,
                self.last_value,
                self.tail,
                old.episodes if is_same else encode_episodes(follower.episodes),
                self.learned,
            )
        )

    def _is_time_to_save(self) -> bool:
        step = self.feed.step
        rows = _rows_between_saves(step)
        # Each file has its own turn, so that every run writes about as much.
        turn = zlib.crc32(self.old.file.encode())
        return (self.cursor // step + turn) // rows != (self.last // step + turn) // rows


@lru_cache(maxsize=256)
def _rows_between_saves(step: int) -> int:
    return min(max(SAVE_EVERY // step, FEWEST_ROWS_BETWEEN_SAVES), MOST_ROWS_BETWEEN_SAVES)


@lru_cache(maxsize=256)
def _heading(model: Model) -> bytes:
    versions = (detector.state_version for detector in model.detectors)
    return state_heading(dict(zip(model.treatment.detectors, versions, strict=True)))
