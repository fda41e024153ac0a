"""The screens and detectors of one treatment at one step, working on one state array."""

import zlib
from collections.abc import Callable
from functools import lru_cache, partial
from itertools import accumulate, pairwise

import numpy as np
from numpy.typing import NDArray

from rrdwrap.columns import FLAG, SCORE_COLUMNS, VALUE, Floats
from rrdwrap.config import Treatment
from rrdwrap.detector import blank_scores, create_detector
from rrdwrap.detector.registry import VERDICT
from rrdwrap.events.event import EXPIRES_AFTER
from rrdwrap.series.loops import screen
from rrdwrap.series.regular import COUNTER_TYPES
from rrdwrap.times import DAY, MINUTE
from rrdwrap.verdict.judge import Judge, shift_settings
from rrdwrap.verdict.notes import NOTE_COLUMNS
from rrdwrap.watch.description import Description, Quantity

Mask = NDArray[np.bool_]

GAP_LANE = "gap"
SHORTEST_GAP = 30 * MINUTE
SHORTEST_GAP_ROWS = 4
ADOPT_AFTER = 3 * DAY
_UNKNOWN = Quantity()
_SCREEN_VERSION = 1
_GAP_FLAG = 2  # its place in screen.Gaps


class Model:
    """A lane is one detector's scores table. The last lane flags gaps."""

    def __init__(
        self, treatment: Treatment, step: int, is_counter: bool, quantity: Quantity
    ) -> None:
        self.treatment, self.step, self.is_counter = treatment, step, is_counter
        self.detectors = [
            create_detector(name, step, treatment.parameters.get(name), treatment.profile)
            for name in treatment.detectors
        ]
        # Before the quantity has a say, since learning that of a series must not make it relearn.
        versions = [(detector, detector.state_version) for detector in self.detectors]
        self.judge: Judge | None = None
        self.verdict_lane = -1
        if VERDICT in treatment.detectors:
            self.verdict_lane = treatment.detectors.index(VERDICT)
            shifts = create_detector(
                VERDICT, step, shift_settings(treatment, quantity), treatment.profile
            )
            self.detectors[self.verdict_lane] = shifts
            self.judge = Judge(treatment, quantity, shifts, is_counter)
        self.lanes = (*treatment.detectors, GAP_LANE)
        self.alerting_lanes = [self.lanes.index(name) for name in treatment.alerting]
        states = [detector.new_state() for detector in self.detectors]
        states.append(np.zeros(Judge.state_size if self.judge else 0))
        states += [np.zeros(screen.GAPS_SIZE), np.zeros(screen.RESETS_SIZE)]
        edges = [0, *accumulate(len(state) for state in states)]
        self.parts = [slice(*pair) for pair in pairwise(edges)]
        self._new_state: Floats = np.concatenate(states, dtype=np.float64)
        shortest_gap = max(SHORTEST_GAP_ROWS, round(SHORTEST_GAP / step))
        self._gap_limits = step, shortest_gap, max(2 * shortest_gap, EXPIRES_AFTER // step)
        # Saved state fits only the model with the same checksum.
        layout = versions, edges, is_counter, _SCREEN_VERSION, Judge.state_version
        self.checksum = zlib.crc32(repr(layout).encode())

    def new_state(self) -> Floats:
        return self._new_state.copy()

    def score(
        self,
        state: Floats,
        samples: Floats,
        muted: Mask | None,
        description: Description,
        capacities: Floats | None = None,
    ) -> tuple[Floats, Floats | None]:
        """Advance `state`, and return the lanes and the verdict's notes.

        Resets and muted samples become unknown.
        """
        shape = (len(self.lanes), len(samples), SCORE_COLUMNS)
        lanes = blank_scores(shape[0] * shape[1]).reshape(shape)
        parts = [state[part] for part in self.parts]
        for step in self.steps(parts, samples, list(lanes), muted):
            step()
        if not self.judge:
            return lanes, None
        notes = np.zeros((len(samples), NOTE_COLUMNS))
        self.verdict(parts, samples, list(lanes), notes)(description, capacities)
        return lanes, notes

    def steps(
        self, parts: list[Floats], samples: Floats, lanes: list[Floats], muted: Mask | None = None
    ) -> list[Callable[[], None]]:
        """The screens and the detectors in order, each bound to its part of the state and lane.

        With nothing muted, the run passes Cython's views in place of arrays: only hand them on.
        """
        gaps = parts[-2], samples, lanes[-1]
        steps: list[Callable[[], None]] = [
            partial(screen.flag_gaps, *gaps, *self._gap_limits)
            if muted is None
            else partial(self._flag_gaps_and_mute, *gaps, muted)
        ]
        if self.is_counter:
            steps.append(partial(screen.mask_resets, parts[-1], samples, self.step))
        for lane, detector in enumerate(self.detectors):
            steps.append(partial(detector.advance, parts[lane], samples, lanes[lane]))
        return steps

    def verdict(
        self, parts: list[Floats], samples: Floats, lanes: list[Floats], notes: Floats
    ) -> Callable[..., None]:
        """The judge, which follows the steps and is bound likewise. Call it with a description."""
        assert self.judge
        return partial(self.judge.advance, parts[-3], samples, lanes[self.verdict_lane], notes)

    def _flag_gaps_and_mute(
        self, state: Floats, samples: Floats, lane: Floats, muted: Mask
    ) -> None:
        """Maintenance neither begins a gap nor ends one."""
        for begin, stop in pairwise([0, *np.flatnonzero(np.diff(muted)) + 1, len(muted)]):
            if muted[begin]:
                lane[begin:stop, FLAG] = state[_GAP_FLAG]
            else:
                screen.flag_gaps(state, samples[begin:stop], lane[begin:stop], *self._gap_limits)
        samples[muted, VALUE] = np.nan


@lru_cache(maxsize=1024)
def model_for(
    treatment: Treatment, step: int, source_type: str = "GAUGE", quantity: Quantity = _UNKNOWN
) -> Model:
    """The shared model for a kind of series."""
    return Model(treatment, step, source_type in COUNTER_TYPES, quantity)
