"""What ks, kalman, afd, burgess and wavelet share: the rules that make events of a statistic."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

from rrdwrap.detector import setting
from rrdwrap.times import DAY, HOUR, Duration
from rrdwrap_plugins.compiled import CompiledDetector


@dataclass(frozen=True, kw_only=True)
class WatchedDetector(CompiledDetector):
    """A detector whose loop is a Watcher. With the three minimums at 0, its bare test decides."""

    min_change: float = setting(0.25, "Smallest change, as a share of the expected value", 0, 1000)
    min_sigma: float = setting(2.0, "Smallest change, in standard deviations of the noise", 0, 1000)
    min_duration: Duration = setting(
        HOUR, "How long a change must last: at least three samples, unless 0", 0, 30 * DAY
    )
    adopt_after: Duration = setting(3 * DAY, "A level that lasts this long becomes normal", 1)

    profiles: ClassVar[Mapping[str, Mapping[str, Any]]] = {
        "sensitive": {"min_change": 0.1, "min_sigma": 3.0, "min_duration": 1},
        "latency": {"min_change": 0.03, "min_duration": "15m"},
    }
