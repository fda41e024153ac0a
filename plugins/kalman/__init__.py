"""A Kalman filter with four tests on its residuals, after Soule, Salamatian and Taft."""

from dataclasses import dataclass
from typing import Literal

from rrdwrap.detector import setting
from rrdwrap.times import DAY, HOUR, Duration
from rrdwrap_plugins.kalman.loop import KalmanLoop
from rrdwrap_plugins.shared.settings import FilteredDetector


@dataclass(frozen=True, kw_only=True)
class Kalman(FilteredDetector):
    """Tracks a level that wanders, and tests what the filter did not predict."""

    test: Literal["residual", "variance", "mean", "multiscale"] = setting(
        "mean", "Which test judges the residuals"
    )
    threshold: float = setting(3.0, "Where the test fires, in standard deviations", 0.01, 100)
    window: Duration = setting(3 * HOUR, "How far back the tests look", 1, 30 * DAY)
    memory: Duration = setting(2 * HOUR, "How slowly the filter follows the level", 1, 365 * DAY)
    scales: int = setting(2, "How many of the multiscale test's six scales must agree", 1, 6)

    def make_loop(self) -> KalmanLoop:
        return KalmanLoop(self)
