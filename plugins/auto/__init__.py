"""The default verdict: DTA's sequential test on what a series' own pattern leaves unexplained."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Literal

from rrdwrap.detector import setting
from rrdwrap.times import DAY, HOUR, MINUTE, WEEK, Duration
from rrdwrap_plugins.auto.loop import AutoLoop
from rrdwrap_plugins.shared.settings import CompiledDetector


@dataclass(frozen=True, kw_only=True)
class Auto(CompiledDetector):
    """Learns each series' pattern, noise and habits, and alerts on what departs from them all."""

    finds: Literal["shifts", "spikes", "steps"] = setting(
        "shifts", "Shifts that last hours, spikes as well, or small steps between steady levels"
    )
    change: float = setting(0.35, "The least relative change that counts", 0, 1000)
    spreads: float = setting(4.5, "How many usual errors away a level must be", 0.5, 1000)
    duration: Duration = setting(90 * MINUTE, "How long a clear change must last", 1, WEEK)
    adopt_after: Duration = setting(
        3 * DAY, "A level that lasts this long becomes normal", HOUR, 2 * WEEK
    )
    adopt_outages: bool = setting(True, "Whether that also holds for a level of next to nothing")
    spike_factor: float = setting(2.5, "A spike is this many times the 99th percentile", 1, 1000)

    state_version: ClassVar[int] = 6
    profiles: ClassVar[Mapping[str, Mapping[str, Any]]] = {
        "sensitive": {"finds": "spikes", "spreads": 3.5},
        "latency": {"finds": "steps", "change": "0.5%", "spreads": 4, "duration": "24m"},
    }

    def make_loop(self) -> AutoLoop:
        return AutoLoop(self)
