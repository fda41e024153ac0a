"""A causal form of the wavelet deviation score of Barford, Kline, Plonka and Ron."""

from dataclasses import dataclass
from typing import ClassVar

from rrdwrap.columns import Floats
from rrdwrap.detector import setting
from rrdwrap.times import DAY, HOUR, MINUTE, Duration
from rrdwrap_plugins.shared.settings import FilteredDetector
from rrdwrap_plugins.wavelet import framelet
from rrdwrap_plugins.wavelet.framelet import HIGH_CONFIDENCE, LOW_CONFIDENCE, Bands, Scale
from rrdwrap_plugins.wavelet.loop import WaveletLoop


@dataclass(frozen=True, kw_only=True)
class Wavelet(FilteredDetector):
    """Fires when the high and mid bands vary more in the latest window than they usually do."""

    threshold: float = setting(
        HIGH_CONFIDENCE, "The deviation score that fires: 1.25 is low confidence, 2 high", 0.01, 1e4
    )
    window: Duration = setting(3 * HOUR, "The window of the local variance", 1, 7 * DAY)
    high_weight: float = setting(0.5, "The high band's share of the score, against the mid", 0, 1)

    confidence: ClassVar[tuple[float, float]] = (LOW_CONFIDENCE, HIGH_CONFIDENCE)

    def make_loop(self) -> WaveletLoop:
        # Averaging faster samples to five minutes or a little more bounds the length of filters.
        stride = -(-5 * MINUTE // self.step)
        filters = framelet.causal_filters(framelet.band_levels(stride * self.step, "hours"))
        return WaveletLoop(self, filters.tolist(), stride, max(4, self.rows(self.window / stride)))

    def band_levels(self, scale: Scale) -> tuple[int, int]:
        """The last level of the high band, and that of the mid band."""
        return framelet.band_levels(self.step, scale)

    def bands(self, values: Floats, scale: Scale) -> Bands:
        """The paper's own decomposition of a whole series, which looks ahead as well as back."""
        return framelet.decompose(values, self.band_levels(scale))

    def deviation_score(self, values: Floats) -> Floats:
        """The paper's own score. Its confidence levels were set for the hours scale."""
        edge = 1 << self.band_levels("hours")[1]
        return framelet.deviation_score(
            self.bands(values, "hours"), self.rows(self.window, 4), edge
        )
