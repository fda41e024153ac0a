"""The Plateau algorithm, as Cottrell et al. describe it and as SLAC ran it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Literal

from rrdwrap.detector import setting
from rrdwrap.parsing.schema import SettingError, suggest
from rrdwrap.times import DAY, HOUR, MINUTE, WEEK, Duration
from rrdwrap_plugins.plateau.loop import PlateauLoop
from rrdwrap_plugins.shared.settings import RuleDetector, seasonal_setting, seasonally_adjusted

DEFAULTS: Mapping[str, Mapping[str, Any]] = {
    "paper": {},
    "slac2008": {"history": "5d", "trigger": "6h", "direction": "drop", "variant": "slac2008"},
}
_LENGTH_SUFFIXES = ("_length", "_minutes", "_buffer", "_buffer_length")
# Up to these, a bare number is more likely SLAC's minutes than our seconds.
_LIKELY_MINUTES = {"history": 10 * DAY / MINUTE, "trigger": 12 * HOUR / MINUTE}
_EXACT_STEP, _EXACT_ROWS = 300, 288


@dataclass(frozen=True, kw_only=True)
class Plateau(RuleDetector):
    """Fires when enough samples leave the history's band, and their mean is far enough from it."""

    history: Duration = setting(DAY, "Length of the history buffer", MINUTE, 366 * DAY)
    trigger: Duration = setting(3 * HOUR, "Length of the trigger buffer", 1, WEEK)
    sensitivity: float = setting(2.0, "Standard deviations beyond which a sample triggers", 0, 100)
    threshold: float = setting(0.33, "Least relative change between the two means", 0, 1000)
    statistical_limit: float = setting(0.0, "Least change in pooled deviations (SLAC's F1)")
    direction: Literal["both", "drop", "rise"] = setting("both", "Which changes are events")
    variant: Literal["paper", "slac2008"] = setting("paper", "Where spent triggers go")
    seasonal: bool = seasonal_setting(False)
    adopt_after: Duration = setting(
        0, "A level that lasts this long becomes normal; 0 means the history's length", 0
    )

    profiles: ClassVar[Mapping[str, Mapping[str, Any]]] = {
        "sensitive": {"trigger": "30m", "threshold": 0.2, "sensitivity": 3, "hold": "1h"},
        "latency": {"trigger": "1h", "threshold": 0.1, "hold": "1h"},
    }

    @classmethod
    def interpret(cls, settings: Mapping[str, Any]) -> Mapping[str, Any]:
        given = dict(settings)
        key = "preset" if "preset" in given else "defaults"  # the first is the older spelling
        defaults = str(given.pop(key, "paper"))
        if defaults not in DEFAULTS:
            problem = f"there are no defaults called {defaults!r}. {suggest(defaults, DEFAULTS)}"
            raise SettingError(("plateau", key), problem)
        for name, most in _LIKELY_MINUTES.items():
            if 0 < (number := _bare_number(given.get(name))) <= most:
                problem = f"{number:g} has no unit. Write {number:g}m for minutes, or {number:g}s"
                raise SettingError(("plateau", name), problem)
            for key in (name + suffix for suffix in _LENGTH_SUFFIXES if name + suffix in given):
                if name in given:
                    raise SettingError(("plateau", key), f"it repeats {name!r}. Keep one of them")
                length = given.pop(key)
                given[name] = f"{length}m" if _bare_number(length) else length
        return {**DEFAULTS[defaults], **threshold_as_share(given)}

    @property
    def history_rows(self) -> int:
        return self.rows(self.history, 8)

    def make_loop(self) -> Any:
        block = max(1, min(_EXACT_STEP // self.step, self.history_rows // _EXACT_ROWS))
        loop = PlateauLoop(self, block)
        return seasonally_adjusted(self, loop) if self.seasonal else loop


def threshold_as_share(settings: Mapping[str, Any]) -> Mapping[str, Any]:
    """SLAC wrote the threshold in per cent, so a bare 33 is 33 %."""
    number = _bare_number(settings.get("threshold"))
    return {**settings, "threshold": number / 100} if number >= 1 else settings


def _bare_number(value: object) -> float:
    """The value if it is a number with no unit, otherwise 0."""
    try:
        return float(str(value))
    except ValueError:
        return 0
