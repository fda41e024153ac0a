"""Burgess's two-dimensional time: the same moment of earlier weeks, and the hours just past."""

from dataclasses import dataclass

from rrdwrap.detector import setting
from rrdwrap.parsing.schema import SettingError
from rrdwrap.times import DAY, MINUTE, WEEK, Duration
from rrdwrap_plugins.burgess.loop import BurgessLoop
from rrdwrap_plugins.shared.settings import FilteredDetector

MOST_SLOTS = 10_080


@dataclass(frozen=True, kw_only=True)
class Burgess(FilteredDetector):
    """Measures a sample's distance from both averages, and names its deviation class."""

    threshold: float = setting(
        3.0, "The class that fires: 1 is dev1, 2 dev2 and 3 anomaly", 0.01, 100
    )
    period: Duration = setting(WEEK, "The length of the cycle", 1, 366 * DAY)
    slot: Duration = setting(30 * MINUTE, "The part of the cycle that has its own average", 1)
    forget_rate: float = setting(0.4, "The weight of the latest cycle in a slot", 0.01, 0.99)

    def __post_init__(self) -> None:
        if self.period > MOST_SLOTS * self.slot:
            problem = f"the period holds over {MOST_SLOTS} slots. Make the slot longer"
            raise SettingError(("slot",), problem)

    def make_loop(self) -> BurgessLoop:
        return BurgessLoop(self, max(1, round(self.period / max(self.slot, self.step))))
