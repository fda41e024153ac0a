"""The bases of the built-in detectors: a compiled loop, and the settings that they share."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from rrdwrap.columns import Floats
from rrdwrap.detector import Detector, Evidence, setting
from rrdwrap.times import DAY, HOUR, WEEK, Duration


def hold_setting(default: int) -> Any:
    return setting(default, "How long a recovery must last", 0, WEEK)


def seasonal_setting(default: bool) -> Any:
    return setting(default, "Judge what the daily and weekly pattern leaves over, if there is one")


def seasonally_adjusted(detector: Detector, rule: Any) -> Any:
    """The pattern is kept by the hour, so a series with longer steps is judged as it is."""
    from rrdwrap_plugins.shared.seasonal import SeasonalRule

    return SeasonalRule(detector, rule) if detector.step <= HOUR else rule


@dataclass(frozen=True, kw_only=True)
class CompiledDetector(Detector):
    """The loop is built once, so that a call on a few samples costs little more than they do."""

    @abstractmethod
    def make_loop(self) -> Any:
        """An object with `size`, `advance` and `evidence`, for which a state of zeros is new."""

    @cached_property
    def _loop(self) -> Any:
        return self.make_loop()

    def __getstate__(self) -> dict[str, Any]:
        """Leave the loop behind when sent to another process."""
        return {name: value for name, value in vars(self).items() if name != "_loop"}

    def new_state(self) -> Floats:
        return np.zeros(self._loop.size)

    def advance(self, state: Floats, samples: Floats, scores: Floats) -> None:
        self._loop.advance(state, samples, scores)

    def evidence(self, state: Floats) -> Evidence:
        return dict(self._loop.evidence(state))


@dataclass(frozen=True, kw_only=True)
class RuleDetector(CompiledDetector):
    """Its events are held, closed and adopted by episode.py."""

    hold: Duration = hold_setting(3 * HOUR)
    adopt_after: Duration = setting(3 * DAY, "A level that lasts this long becomes normal", 1)

    state_version: ClassVar[int] = 2


@dataclass(frozen=True, kw_only=True)
class FilteredDetector(RuleDetector):
    """A test that sees neither size nor duration. With the three minimums at 0 it decides alone."""

    min_change: float = setting(0.25, "Smallest change, as a share of the expected value", 0, 1000)
    min_sigma: float = setting(2.0, "Smallest change, in standard deviations of the noise", 0, 1000)
    min_duration: Duration = setting(
        HOUR, "How long a change must last: at least three samples, unless 0", 0, 30 * DAY
    )
    hold: Duration = hold_setting(HOUR)

    profiles: ClassVar[Mapping[str, Mapping[str, Any]]] = {
        "sensitive": {"min_change": 0.1, "min_sigma": 3.0, "min_duration": 1, "hold": 0},
        "latency": {"min_change": 0.03, "min_duration": "15m", "hold": "15m"},
    }
