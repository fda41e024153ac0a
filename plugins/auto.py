"""The default verdict: DTA's sequential test on what the daily and weekly pattern leaves over."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from rrdwrap.columns import Floats
from rrdwrap.detector import Detector, setting
from rrdwrap.times import DAY, MINUTE, Duration
from rrdwrap_plugins.loops import auto_shift


@dataclass(frozen=True, kw_only=True)
class Auto(Detector):
    """Alerts on what a person would want to know, with no tuning."""

    change: float = setting(0.3, "Smallest relative change that counts", 0.001, 100)
    spreads: float = setting(4.5, "How many usual errors away a level must be", 1, 100)
    duration: Duration = setting(90 * MINUTE, "How long a clear shift must last", 1, 7 * DAY)
    adopt_after: Duration = setting(3 * DAY, "When a lasting level becomes normal", 60, 14 * DAY)

    state_version: ClassVar[int] = 2
    profiles: ClassVar[Mapping[str, Mapping[str, Any]]] = {
        "sensitive": {"duration": "15m"},
        "latency": {"duration": "30m", "change": 0.02},
    }

    def new_state(self) -> Floats:
        return np.zeros(auto_shift.SIZE)

    def advance(self, state: Floats, samples: Floats, scores: Floats) -> None:
        auto_shift.advance(state, samples, scores, *self._arguments)

    @cached_property
    def _arguments(self) -> tuple[float, float, float, float, float, float]:
        return self.step, self.change, self.spreads, self.duration, self.adopt_after
