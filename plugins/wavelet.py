"""A causal form of the wavelet deviation score of Barford, Kline, Plonka and Ron."""

from dataclasses import dataclass

from rrdwrap.detector import setting
from rrdwrap.framelet import HIGH_CONFIDENCE, band_levels, causal_filters
from rrdwrap.times import DAY, HOUR, MINUTE, Duration
from rrdwrap_plugins.compiled import FilteredDetector
from rrdwrap_plugins.loops.wavelet import WaveletLoop


@dataclass(frozen=True, kw_only=True)
class Wavelet(FilteredDetector):
    """Fires when the high and mid bands vary more in the latest window than they usually do."""

    threshold: float = setting(
        HIGH_CONFIDENCE, "The deviation score that fires: 1.25 is low confidence, 2 high", 0.01, 1e4
    )
    window: Duration = setting(3 * HOUR, "The window of the local variance", 1, 7 * DAY)
    high_weight: float = setting(0.5, "The high band's share of the score, against the mid", 0, 1)

    def make_loop(self) -> WaveletLoop:
        # Averaging faster samples to five minutes or a little more bounds the length of filters.
        stride = -(-5 * MINUTE // self.step)
        filters = causal_filters(band_levels(stride * self.step, "hours"))
        return WaveletLoop(self, filters.tolist(), stride, max(4, self.rows(self.window / stride)))
