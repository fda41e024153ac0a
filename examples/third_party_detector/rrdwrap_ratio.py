"""An example detector: flags a series that stays far from its recent average."""

import math
from dataclasses import dataclass

import numpy as np

from rrdwrap.columns import ADOPTED, EXPECTED, FLAG, LOWER, ONSET, SCORE, UPPER, Floats
from rrdwrap.detector import Detector, setting
from rrdwrap.times import DAY, HOUR, Duration


@dataclass(frozen=True, kw_only=True)
class Ratio(Detector):
    """Flags a series that stays far from its recent average."""

    change: float = setting(0.5, "The relative change that counts as far", low=0.01)
    memory: Duration = setting(DAY, "How far back the average reaches", low=1)
    confirm: Duration = setting(HOUR, "How long a change, or a recovery, must last", low=1)
    adopt_after: Duration = setting(3 * DAY, "A level that lasts this long is normal", low=1)

    def new_state(self) -> Floats:
        return np.zeros(6)

    def advance(self, state: Floats, samples: Floats, scores: Floats) -> None:
        memory, confirm = self.rows(self.memory), self.rows(self.confirm)
        adopt_after = self.rows(self.adopt_after)
        mean, seen, flag, age, last_side, streak = state.tolist()
        for (_, value, span, _), out in zip(samples.tolist(), scores, strict=True):
            if math.isnan(value) or span == 0:  # unknown or filled in: nothing changes
                out[FLAG] = flag
                continue
            side = 0.0
            if seen >= memory:  # score first
                reach, distance = self.change * abs(mean), abs(value - mean)
                out[EXPECTED], out[LOWER], out[UPPER] = mean, mean - reach, mean + reach
                out[SCORE] = distance / max(reach, distance / 100) if distance else 0
                side = math.copysign(distance > reach, value - mean)
                streak = streak + 1 if side == last_side else 1
                last_side, age = side, age + 1
                if side != flag and streak >= confirm:
                    flag, age, out[ONSET] = side, 0, streak - 1
                elif flag and age >= adopt_after:
                    flag, side, seen, out[ADOPTED] = 0, 0, 0, 1
                out[FLAG] = flag
            if not side:  # then learn, from ordinary samples only
                seen += 1
                mean += (value - mean) / min(seen, memory)
        state[:] = mean, seen, flag, age, last_side, streak
