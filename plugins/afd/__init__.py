"""Adaptive fault detection, after Hajji: an online mixture and a likelihood-ratio test."""

from dataclasses import dataclass

from rrdwrap.detector import setting
from rrdwrap.times import DAY, HOUR, Duration
from rrdwrap_plugins.afd.loop import AfdLoop
from rrdwrap_plugins.shared.settings import FilteredDetector


@dataclass(frozen=True, kw_only=True)
class Afd(FilteredDetector):
    """Fits a Gaussian mixture sample by sample, and fires when its parameters move one way."""

    threshold: float = setting(3.5, "Where the test fires, in standard deviations", 0.01, 1000)
    components: int = setting(3, "Gaussians in the mixture", 1, 8)
    window: Duration = setting(3 * HOUR, "How far back the test looks", 1, 30 * DAY)
    memory: Duration = setting(DAY, "How slowly the mixture adapts", 1, 365 * DAY)

    def make_loop(self) -> AfdLoop:
        return AfdLoop(self)
