"""The screens and detectors of one treatment at one step, working on one state array."""

import zlib
from functools import lru_cache
from itertools import accumulate, pairwise

import numpy as np
from numpy.typing import NDArray

from rrdwrap.columns import FLAG, SCORE_COLUMNS, VALUE, Floats
from rrdwrap.config import Treatment
from rrdwrap.detector import blank_scores, create_detector
from rrdwrap.series.loops import screen
from rrdwrap.series.regular import COUNTER_TYPES
from rrdwrap.times import DAY, MINUTE

Mask = NDArray[np.bool_]

GAP_LANE = "gap"
SHORTEST_GAP = 30 * MINUTE
SHORTEST_GAP_ROWS = 4
ADOPT_AFTER = 3 * DAY
_SCREEN_VERSION = 1
_GAP_FLAG = 2  # its place in screen.Gaps


class Model:
    """A lane is one detector's scores table. The last lane flags gaps."""

    def __init__(self, treatment: Treatment, step: int, is_counter: bool) -> None:
        self.treatment, self.step, self.is_counter = treatment, step, is_counter
        self.detectors = [
            create_detector(name, step, treatment.parameters.get(name), treatment.profile)
            for name in treatment.detectors
        ]
        self.lanes = (*treatment.detectors, GAP_LANE)
        self.alerting_lanes = [self.lanes.index(name) for name in treatment.alerting]
        states = [detector.new_state() for detector in self.detectors]
        states += [np.zeros(screen.GAPS_SIZE), np.zeros(screen.RESETS_SIZE)]
        edges = [0, *accumulate(len(state) for state in states)]
        self.parts = [slice(*pair) for pair in pairwise(edges)]
        self._new_state: Floats = np.concatenate(states, dtype=np.float64)
        self._shortest_gap = max(SHORTEST_GAP_ROWS, round(SHORTEST_GAP / step))
        self._longest_gap = max(2 * self._shortest_gap, ADOPT_AFTER // step)
        versions = [(detector, detector.state_version) for detector in self.detectors]
        # Saved state fits only the model with the same checksum.
        self.checksum = zlib.crc32(repr((versions, edges, is_counter, _SCREEN_VERSION)).encode())

    def new_state(self) -> Floats:
        return self._new_state.copy()

    def score(self, state: Floats, samples: Floats, muted: Mask | None = None) -> Floats:
        """Advance `state`, and return the lanes. Resets and muted samples become unknown."""
        shape = (len(self.lanes), len(samples), SCORE_COLUMNS)
        lanes = blank_scores(shape[0] * shape[1]).reshape(shape)
        self._flag_gaps(state[self.parts[-2]], samples, lanes[-1], muted)
        if muted is not None:
            samples[muted, VALUE] = np.nan
        if self.is_counter:
            screen.mask_resets(state[self.parts[-1]], samples, self.step)
        for lane, detector in enumerate(self.detectors):
            detector.advance(state[self.parts[lane]], samples, lanes[lane])
        return lanes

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


@lru_cache(maxsize=256)
def model_for(treatment: Treatment, step: int, source_type: str = "GAUGE") -> Model:
    """The shared model for a kind of series."""
    return Model(treatment, step, source_type in COUNTER_TYPES)
