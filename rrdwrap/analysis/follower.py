"""Follows one series from block to block. `run` and `scan` both go through here."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import tzinfo
from typing import NamedTuple

import numpy as np

from rrdwrap.analysis.loops.lanes import flagged_lanes
from rrdwrap.analysis.model import GAP_LANE, Mask, Model, model_for
from rrdwrap.columns import Floats
from rrdwrap.config import Watch
from rrdwrap.detector import Detector, Evidence, blank_scores
from rrdwrap.detector.registry import VERDICT
from rrdwrap.events import Event
from rrdwrap.events.tracker import Episode, Tracker
from rrdwrap.rrd import Rrd
from rrdwrap.series.samples import fill_gaps, read_samples
from rrdwrap.series.stitch import analysis_step

# Bounds the memory that a long history takes.
BLOCK_ROWS = 16384

Maintenance = Callable[[str, Watch, Floats], Mask | None]
"""Given a file, a series and samples: which samples must neither alert nor train, if any."""


class Findings(NamedTuple):
    """A block of samples, each lane's scores, and 1 where an alerting drop or rise is open."""

    samples: Floats
    lanes: Floats
    alert: Floats


@dataclass
class Follower:
    """`events` gathers the latest form of every event that changed. `state` may be read-only."""

    file: str
    watch: Watch
    model: Model
    state: Floats
    episodes: dict[str, Episode] = field(default_factory=dict)
    events: dict[str, Event] = field(default_factory=dict)

    @classmethod
    def fresh(cls, file: str, watch: Watch, model: Model) -> "Follower":
        return cls(file, watch, model, model.new_state())

    def feed(self, samples: Floats, seen: int = 0, muted: Mask | None = None) -> Findings:
        """Score the next samples. The first `seen` only bring saved state up to date."""
        before, self.state = self.state, self.state.copy()
        lanes = self.model.score(self.state, samples, muted)[:, seen:]
        findings = Findings(samples[seen:], lanes, np.zeros(len(samples) - seen))
        flagged = flagged_lanes(lanes)
        if flagged or (self.episodes and len(samples) > seen):
            for lane, name in enumerate(self.model.lanes):
                if lane in flagged or name in self.episodes:
                    self._track(lane, findings, self._witness(lane, before, samples, seen))
        return findings

    def _track(self, lane: int, findings: Findings, witness: Callable[[int], Evidence]) -> None:
        name, treatment = self.model.lanes[lane], self.model.treatment
        template = {
            "file": self.file,
            "ds": self.watch.ds,
            "detector": VERDICT if name == GAP_LANE else name,
            "kind": "gap" if name == GAP_LANE else "drop",
            "label": self.watch.label,
            "unit": self.watch.unit,
            "scale": self.watch.scale,
            "alerting": name == GAP_LANE or name in treatment.alerting,
        }
        tracker = Tracker(
            template,
            treatment.rules,
            self.model.step,
            findings.samples,
            findings.lanes[lane],
            witness,
            self.episodes.pop(name, None),
        )
        tracker.follow()
        for event in tracker.events:
            self.events[event.id] = event
        if tracker.episode:
            self.episodes[name] = tracker.episode
        if name in treatment.alerting:
            for rows in tracker.open_rows:
                findings.alert[rows] = 1

    def _witness(
        self, lane: int, before: Floats, samples: Floats, seen: int
    ) -> Callable[[int], Evidence]:
        """Evidence belongs to the opening sample, so a second pass stops at each opening."""
        done, state = 0, before[self.model.parts[lane]].copy()

        def evidence_at(row: int) -> Evidence:
            nonlocal done
            detector = self.model.detectors[lane]
            if type(detector).evidence is Detector.evidence:
                return {}
            part, done = samples[done : seen + row + 1], seen + row + 1
            detector.advance(state, part, blank_scores(len(part)))
            return detector.evidence(state)

        return evidence_at


@dataclass
class Feed:
    """Reads one watched series of an open file."""

    rrd: Rrd
    watch: Watch
    zone: tzinfo | None = None
    maintenance: Maintenance | None = None

    def __post_init__(self) -> None:
        self.column = self.rrd.column(self.watch.ds)
        self.step = analysis_step(self.rrd, self.watch.treatment.step)
        source = self.rrd.header.sources[self.column]
        self.model = model_for(self.watch.treatment, self.step, source.type)

    def follower(self) -> Follower:
        """One that has seen nothing yet."""
        return Follower.fresh(self.rrd.path, self.watch, self.model)

    def read(self, first: int, last: int) -> Floats:
        samples = read_samples(self.rrd, self.column, self.step, first, last, self.zone)
        if self.watch.treatment.gaps == "fill":
            fill_gaps(self.rrd, self.column, self.step, samples)
        return samples

    def muted(self, samples: Floats) -> Mask | None:
        return self.maintenance(self.rrd.path, self.watch, samples) if self.maintenance else None

    def play(self, follower: Follower, first: int, last: int) -> Iterator[Findings]:
        """Feed the samples stamped `first` to `last`, a block at a time."""
        for start in range(first, last + 1, BLOCK_ROWS * self.step):
            samples = self.read(start, min(last, start + (BLOCK_ROWS - 1) * self.step))
            yield follower.feed(samples, muted=self.muted(samples))
