"""Follows one series from block to block. `run` and `scan` both go through here."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import tzinfo
from typing import NamedTuple

import numpy as np

from rrdwrap.analysis.loops.lanes import flagged_lanes
from rrdwrap.analysis.model import GAP_LANE, Mask, Model, model_for
from rrdwrap.columns import TIME, VALUE, Floats
from rrdwrap.config import Watch
from rrdwrap.detector import Detector, Evidence, blank_scores
from rrdwrap.detector.registry import VERDICT
from rrdwrap.events import Event
from rrdwrap.events.tracker import Episode, Tracker
from rrdwrap.rrd import Rrd
from rrdwrap.series.samples import fill_gaps, read_samples
from rrdwrap.series.stitch import analysis_step
from rrdwrap.verdict.archives import Archives, StoredArchives
from rrdwrap.verdict.grader import Grader
from rrdwrap.watch.description import Description

# Bounds the memory that a long history takes.
BLOCK_ROWS = 16384

Maintenance = Callable[[str, Watch, Floats], Mask | None]
"""Given a file, a series and samples: which samples must neither alert nor train, if any."""


class Findings(NamedTuple):
    """A block of samples, and each lane's scores."""

    samples: Floats
    lanes: Floats


@dataclass
class Follower:
    """`events` gathers the latest form of every event that changed. `state` may be read-only."""

    file: str
    watch: Watch
    model: Model
    state: Floats
    episodes: dict[str, Episode] = field(default_factory=dict)
    events: dict[str, Event] = field(default_factory=dict)
    archives: Archives | None = None
    capacities: Callable[[Floats], Floats] | None = None
    """For a table of samples, where another data source holds the capacity."""

    def feed(self, samples: Floats, seen: int = 0, muted: Mask | None = None) -> Findings:
        """Score the next samples. The first `seen` only bring saved state up to date."""
        before, self.state = self.state, self.state.copy()
        description = self.watch.description
        capacities = self.capacities(samples) if self.capacities and len(samples) else None
        lanes, notes = self.model.score(self.state, samples, muted, description, capacities)
        lanes = lanes[:, seen:]
        findings = Findings(samples[seen:], lanes)
        flagged = flagged_lanes(lanes)
        if flagged or (self.episodes and len(samples) > seen):
            if capacities is not None:
                description = description.with_capacity(capacities.max())
            for lane, name in enumerate(self.model.lanes):
                if lane in flagged or name in self.episodes:
                    witness = self._witness(lane, before, samples, seen)
                    grader = self._grader(lane, description, notes, seen)
                    self._track(lane, findings, witness, grader)
        return findings

    def _grader(
        self, lane: int, description: Description, notes: Floats | None, seen: int
    ) -> Grader:
        step, judge = self.model.step, self.model.judge
        if lane != self.model.verdict_lane or notes is None or judge is None:
            return Grader(description, step)
        return Grader(
            description, step, notes[seen:], judge.is_standard, self.archives, judge.is_size_chosen
        )

    def _track(
        self, lane: int, findings: Findings, witness: Callable[[int], Evidence], grader: Grader
    ) -> None:
        name, treatment = self.model.lanes[lane], self.model.treatment
        description = self.watch.description
        template = {
            "file": self.file,
            "ds": self.watch.ds,
            "detector": VERDICT if name == GAP_LANE else name,
            "kind": "gap" if name == GAP_LANE else "drop",
            "label": self.watch.label,
            "unit": self.watch.unit,
            "scale": self.watch.scale,
            "alerting": name == GAP_LANE or name in treatment.alerting,
            "host": description.host,
            "quantity": description.quantity.name,
            "role": description.role,
        }
        tracker = Tracker(
            template,
            treatment.rules,
            self.model.step,
            findings.samples,
            findings.lanes[lane],
            witness,
            grader,
            self.episodes.pop(name, None),
        )
        tracker.follow()
        for event in tracker.events:
            self.events[event.id] = event
        if tracker.episode:
            self.episodes[name] = tracker.episode

    def _witness(
        self, lane: int, before: Floats, samples: Floats, seen: int
    ) -> Callable[[int], Evidence]:
        """Evidence belongs to the opening sample, so a second pass stops at each opening."""
        done, state = 0, before[self.model.parts[lane]]

        def evidence_at(row: int) -> Evidence:
            nonlocal done, state
            detector = self.model.detectors[lane]
            if type(detector).evidence is Detector.evidence:
                return {}
            state = state if done else state.copy()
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
        quantity = self.watch.description.quantity
        self.model = model_for(self.watch.treatment, self.step, source.type, quantity)

    def follower(
        self, state: Floats | None = None, episodes: dict[str, Episode] | None = None
    ) -> Follower:
        """One that goes on from saved state, or else has seen nothing yet."""
        state = self.model.new_state() if state is None else state
        archives = StoredArchives(self.rrd, self.column, self.step, self.zone)
        capacities = self._capacities if self.watch.description.capacity_from else None
        return Follower(
            self.rrd.path, self.watch, self.model, state, episodes or {}, {}, archives, capacities
        )

    def _capacities(self, samples: Floats) -> Floats:
        """0 where unknown. They are rounded, since a sum such as used plus free jitters."""
        first, last = int(samples[0, TIME]), int(samples[-1, TIME])
        columns = map(self.rrd.column, self.watch.description.capacity_from)
        parts = [read_samples(self.rrd, column, self.step, first, last) for column in columns]
        fractions, exponents = np.frexp(np.nan_to_num(np.sum(parts, axis=0)[:, VALUE]))
        return np.asarray(np.ldexp(np.round(fractions * 4096) / 4096, exponents))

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
