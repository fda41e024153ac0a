"""The screens and detectors of one treatment at one step, working on one state array."""

import zlib
from functools import lru_cache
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
        self._shortest_gap = max(SHORTEST_GAP_ROWS, round(SHORTEST_GAP / step))
        self._longest_gap = max(2 * self._shortest_gap, EXPIRES_AFTER // step)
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
        return lanes, self.advance(parts, samples, list(lanes), muted, description, capacities)

    def advance(
        self,
        parts: list[Floats],
        samples: Floats,
        lanes: list[Floats],
        muted: Mask | None,
        description: Description,
        capacities: Floats | None = None,
    ) -> Floats | None:
        """`score`, on the parts of the state and on blank lanes. Returns the notes.

        With nothing muted, the run passes Cython's views in place of arrays: only hand them on.
        """
        self._flag_gaps(parts[-2], samples, lanes[-1], muted)
        if muted is not None:
            samples[muted, VALUE] = np.nan
        if self.is_counter:
            screen.mask_resets(parts[-1], samples, self.step)
        for lane, detector in enumerate(self.detectors):
            detector.advance(parts[lane], samples, lanes[lane])
        if not self.judge:
            return None
        judged = lanes[self.verdict_lane]
        return self.judge.advance(parts[-3], samples, judged, description, capacities)

    def _flag_gaps(self, state: Floats, samples: Floats, lane: Floats, muted: Mask | None) -> None:
        """Maintenance neither begins a gap nor ends one."""
        limits = self.step, self._shortest_gap, self._longest_gap
        if muted is None:
            screen.flag_gaps(state, samples, lane, *limits)
            return
        for begin, stop in pairwise([0, *np.flatnonzero(np.diff(muted)) + 1, len(muted)]):
            if muted[begin]:
                lane[begin:stop, FLAG] = state[_GAP_FLAG]
            else:
                screen.flag_gaps(state, samples[begin:stop], lane[begin:stop], *limits)


@lru_cache(maxsize=1024)
def model_for(
    treatment: Treatment, step: int, source_type: str = "GAUGE", quantity: Quantity = _UNKNOWN
) -> Model:
    """The shared model for a kind of series."""
    return Model(treatment, step, source_type in COUNTER_TYPES, quantity)
