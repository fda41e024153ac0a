"""Holt-Winters forecasting with the event rules of Cottrell et al., or just as RRDtool does it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Literal

import numpy as np

from rrdwrap.columns import SAMPLE_COLUMNS, Floats
from rrdwrap.detector import blank_scores, setting
from rrdwrap.parsing.schema import SettingError
from rrdwrap.times import DAY, HOUR, MINUTE, WEEK, Duration
from rrdwrap_plugins.hw.loop import HoltWintersLoop
from rrdwrap_plugins.plateau import Plateau, threshold_as_share
from rrdwrap_plugins.plateau.loop import PlateauLoop
from rrdwrap_plugins.shared.rule import Rule
from rrdwrap_plugins.shared.settings import RuleDetector

# The paper's window, share of it, band in deviations, and least relative change.
_RULES = {
    "plateau": (3 * HOUR, 1.0, 2.0, 0.33),
    "share": (150 * MINUTE, 0.7, 1.0, 0.05),
    "brutlag": (84 * MINUTE, 0.82, 2.0, 0.05),
    "chi2": (12 * HOUR, 0.5, 2.0, 0.05),
    "ks": (5 * HOUR, 0.7, 1.0, 0.05),
}
_RESIDUAL_SLOTS = 48
_MOST_PERIOD_ROWS = 2**20


@dataclass(frozen=True, kw_only=True)
class HoltWinters(RuleDetector):
    """Forecasts from a level, a trend and daily and weekly seasons, and tests the residuals."""

    rule: Literal["plateau", "share", "brutlag", "chi2", "ks"] = setting(
        "plateau", "What makes residuals an event"
    )
    window: Duration | None = setting(None, "The rule's window; by default the paper's", 1, WEEK)
    share: float | None = setting(None, "How much of the window must trigger; K for ks", 0.01, 1)
    sensitivity: float | None = setting(None, "Half the band's width, in deviations", 0, 100)
    threshold: float | None = setting(None, "Least change, relative to the forecast", 0, 1000)
    alpha: float | None = setting(None, "The level's gain for each sample; fitted if unset", 0, 1)
    beta: float | None = setting(None, "The trend's gain; fitted if unset", 0, 1)
    gamma: float | None = setting(None, "The daily season's gain; fitted if unset", 0, 1)
    gamma_weekly: float | None = setting(None, "The weekly season's gain; fitted if unset", 0, 1)
    weekly: bool = setting(True, "Keep a weekly season beside the daily one")
    cap: bool = setting(True, "Keep the forecast within the values seen so far")
    model: Literal["slac", "rrdtool"] = setting("slac", "rrdtool reproduces HWPREDICT and FAILURES")
    period: Duration = setting(DAY, "For the rrdtool model: the season's length", 1)
    window_length: int = setting(9, "For the rrdtool model: samples in FAILURES' window", 1, 28)
    failure_threshold: int = setting(7, "For the rrdtool model: violations that fail", 1, 28)

    profiles: ClassVar[Mapping[str, Mapping[str, Any]]] = {
        "sensitive": {"window": "30m", "threshold": 0.2, "sensitivity": 3, "hold": "1h"},
        "latency": {"window": "1h", "threshold": 0.1, "hold": "1h"},
    }

    def __post_init__(self) -> None:
        if self.failure_threshold > self.window_length:
            problem = f"it is more than window_length, which is {self.window_length}. Lower it"
            raise SettingError(("failure_threshold",), problem)
        if self.rows(self.period) > _MOST_PERIOD_ROWS:
            raise SettingError(("period",), f"it is over {_MOST_PERIOD_ROWS:,} samples. Shorten it")

    @classmethod
    def interpret(cls, settings: Mapping[str, Any]) -> Mapping[str, Any]:
        return threshold_as_share(settings)

    @property
    def rule_window(self) -> int:
        return self.window or _RULES[self.rule][0]

    @property
    def rule_share(self) -> float:
        return self.share or _RULES[self.rule][1]

    @property
    def rule_width(self) -> float:
        return _RULES[self.rule][2] if self.sensitivity is None else self.sensitivity

    @property
    def least_change(self) -> float:
        return _RULES[self.rule][3] if self.threshold is None else self.threshold

    def gain_bounds(self) -> list[tuple[float, float, float]]:
        """Where the fit of each gain starts, and its least and greatest value."""
        # The paper's guidelines are the ceilings: the last day gives 99 % of the level, and half
        # of the trend. A quicker level would follow an incident, and leave no residual to test.
        level, trend = (1 - left ** (1 / self.rows(DAY, 8)) for left in (0.01, 0.5))
        fitted = [
            (self.alpha, (level / 2, level / 50, level)),
            (self.beta, (0.0, 0.0, trend)),
            (self.gamma, (0.1, 0.01, 0.7)),
            (self.gamma_weekly, (0.2, 0.01, 0.7)),
        ]
        smoothing = [bounds if given is None else (given,) * 3 for given, bounds in fitted]
        return [*smoothing, (0.3, 0.0, 1.0), (0.9, 0.0, 0.999), (0.3, 0.0, 1.0)]

    def make_loop(self) -> Any:
        if self.model == "rrdtool":
            from rrdwrap_plugins.hw.hwpredict import RrdtoolLoop

            return RrdtoolLoop(self)
        return HoltWintersLoop(self, self._make_rule())

    def _make_rule(self) -> Rule:
        if self.rule == "plateau":
            plateau = Plateau(
                step=self.step,
                trigger=Duration(self.rule_window),
                sensitivity=self.rule_width,
                threshold=self.least_change,
                hold=self.hold,
                adopt_after=self.adopt_after,
            )
            block = max(1, plateau.history_rows // _RESIDUAL_SLOTS)
            return PlateauLoop(plateau, block, keeps_events=False)
        # Imported here, so that the usual run does not load them.
        from rrdwrap_plugins.hw.rules import BrutlagRule, ChiSquareRule, KsRule, ShareRule
        from rrdwrap_plugins.ks import KolmogorovSmirnov

        if self.rule == "ks":
            window = Duration(self.rule_window)
            ks = KolmogorovSmirnov(step=self.step, window=window, threshold=self.rule_share)
            return KsRule(self, ks.make_loop())
        return {"share": ShareRule, "brutlag": BrutlagRule, "chi2": ChiSquareRule}[self.rule](self)

    def forecast(self, state: Floats, samples: Floats) -> Floats:
        """Scores with EXPECTED, LOWER and UPPER for later samples; NaN while still learning.

        Only TIME and CLOCK are read from the samples, and the state is not changed.
        """
        state, samples = (np.array(given, np.float64, order="C") for given in (state, samples))
        if state.shape != (self._loop.size,) or samples.shape[1:] != (SAMPLE_COLUMNS,):
            raise ValueError("forecast() takes this detector's own state and a samples table")
        scores = blank_scores(len(samples))
        self._loop.forecast(state, samples, scores)
        return scores
