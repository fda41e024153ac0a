"""The two-window Kolmogorov-Smirnov test of Cottrell et al."""

from dataclasses import dataclass

from rrdwrap.detector import setting
from rrdwrap.times import DAY, HOUR, Duration
from rrdwrap_plugins.ks.loop import KsLoop
from rrdwrap_plugins.shared.settings import FilteredDetector

LEAST_WINDOW, MOST_WINDOW = 8, 1000


@dataclass(frozen=True, kw_only=True)
class KolmogorovSmirnov(FilteredDetector):
    """Compares the distribution of the latest window with that of the window before it.

    It works on residuals too. Their expected value is about 0, so `min_change` has no effect.
    """

    threshold: float = setting(0.7, "K: the distance between the distributions that fires", 0.01, 1)
    window: Duration = setting(5 * HOUR, "M: the length of each window", 1, 365 * DAY)
    # Higher than the other methods', because this one fires on every daily cycle.
    min_sigma: float = setting(2.5, "Smallest change, in standard deviations of the noise", 0, 1000)

    def make_loop(self) -> KsLoop:
        rows = self.rows(self.window, LEAST_WINDOW)
        stride = -(-rows // MOST_WINDOW)
        return KsLoop(self, rows // stride, stride)
