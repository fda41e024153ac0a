"""The decision-theoretic approach (DTA) of Hussain, Kalim, Latif and Khayam, made unit-free."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Literal

from rrdwrap.detector import setting
from rrdwrap.parsing.schema import SettingError
from rrdwrap.times import DAY, HOUR, MINUTE, Duration
from rrdwrap_plugins.dta.loop import DtaLoop
from rrdwrap_plugins.shared.settings import (
    RuleDetector,
    hold_setting,
    seasonal_setting,
    seasonally_adjusted,
)


@dataclass(frozen=True, kw_only=True)
class Dta(RuleDetector):
    """Tests whether the median-filtered series comes from its baseline or from a shifted one."""

    alpha: float = setting(0.2, "Wald's bound on the false-positive rate", 1e-12, 0.999)
    beta: float = setting(0.99, "Wald's bound on the detection rate", 0.001, 1 - 1e-12)
    window: Duration = setting(210 * MINUTE, "Width of the median filter", 1, 30 * DAY)
    training: Duration = setting(3 * DAY, "Length of the training window", MINUTE, 366 * DAY)
    shift: float = setting(0.5, "The shift tested for, as a share of the mean", 0, 1000)
    shift_sigmas: float = setting(8.0, "The least such shift, in standard deviations", 0.1, 1000)
    distribution: Literal["auto", "gaussian", "weibull"] = setting(
        "auto", "The baseline's density; auto chooses by the chi-square test"
    )
    seasonal: bool = seasonal_setting(True)
    hold: Duration = hold_setting(2 * HOUR)

    state_version: ClassVar[int] = 3
    profiles: ClassVar[Mapping[str, Mapping[str, Any]]] = {
        "sensitive": {"window": "45m", "shift": 0.3, "hold": "1h"},
        "latency": {"window": "1h", "shift": 0.2, "hold": "1h"},
    }

    def __post_init__(self) -> None:
        if self.alpha >= self.beta:
            raise SettingError(("alpha",), f"it must be below beta, which is {self.beta:g}")

    def make_loop(self) -> Any:
        return seasonally_adjusted(self, DtaLoop(self)) if self.seasonal else DtaLoop(self)
