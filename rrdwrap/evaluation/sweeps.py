"""The settings that ROC curves and tuning try."""

import dataclasses
import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from rrdwrap.config import Config
from rrdwrap.detector.registry import VERDICT, detector_class
from rrdwrap.errors import UsageError

Grid = Mapping[str, Sequence[Any]]

MOST_SETTINGS = 2000
_GATES = {"min_duration": ("0s", "1h", "3h"), "min_sigma": (0.0, 2.0, 3.0)}
# As in the papers, each has its threshold varied, and its buffer's length.
GRIDS: Mapping[str, Grid] = {
    "auto": {
        "spreads": (2.0, 3.0, 4.5, 6.0, 9.0),
        "change": (0.1, 0.25, 0.4),
        "duration": ("30m", "90m", "3h"),
    },
    "plateau": {
        "sensitivity": (1.0, 1.5, 2.0, 3.0),
        "threshold": (0.1, 0.2, 0.33, 0.45),
        "trigger": ("1h", "2h", "3h"),
    },
    "hw": {
        "sensitivity": (1.0, 1.5, 2.0, 3.0),
        "threshold": (0.1, 0.2, 0.33, 0.45),
        "window": ("1h", "2h", "3h"),
    },
    "dta": {
        "shift_sigmas": (2.0, 4.0, 6.0, 8.0),
        "shift": (0.2, 0.35, 0.5, 0.7),
        "window": ("90m", "210m", "330m"),
    },
    "ks": {"threshold": (0.4, 0.5, 0.6, 0.7, 0.85), **_GATES},
    "kalman": {"threshold": (1.5, 2.0, 3.0, 4.5, 7.0), **_GATES},
    "afd": {"threshold": (1.5, 2.5, 3.5, 5.0, 8.0), **_GATES},
    "burgess": {"threshold": (1.0, 1.5, 2.0, 3.0, 4.0), **_GATES},
    "wavelet": {"threshold": (0.75, 1.25, 2.0, 3.0, 5.0), **_GATES},
}
# Under these profiles the verdict runs other tests.
_VERDICT_GRIDS: Mapping[str, Grid] = {
    "sensitive": {
        "spike_factor": (1.3, 1.6, 2.0, 2.4, 3.0, 4.0, 6.0),
        "spreads": (3.0, 4.5, 6.0, 9.0),
    },
    "latency": {
        "spreads": (2.0, 3.0, 4.0, 6.0, 9.0),
        "change": (0.005, 0.02, 0.1),
        "duration": ("12m", "24m", "1h"),
    },
}
_FACTORS = (0.25, 0.35, 0.5, 0.7, 1.4, 2, 2.8, 4)


class Setting(NamedTuple):
    """A detector, and the parameters that differ from the configured ones."""

    detector: str
    changes: tuple[tuple[str, Any], ...] = ()

    def describe(self) -> str:
        return " ".join(f"{name}={value}" for name, value in self.changes) or "as configured"


def settings_to_try(detector: str, config: Config, grid: Grid | None = None) -> list[Setting]:
    """The configured setting, then each point of the grid. What `--set` gave stays as it is."""
    if not grid:
        fixed = config.options.parameters.get(detector, {})
        usual = _usual(detector, config.options.profile or config.profile or "")
        grid = {name: values for name, values in usual.items() if name not in fixed}
    if math.prod(map(len, grid.values())) > MOST_SETTINGS:
        raise UsageError(f"that is over {MOST_SETTINGS} settings of {detector}. Sweep fewer values")
    points = itertools.product(*grid.values())
    settings = [Setting(detector, tuple(zip(grid, point, strict=True))) for point in points]
    for setting in settings:  # a wrong value is one message now, and not one for each file
        config.with_options(parameters={detector: dict(setting.changes)})
    return list(dict.fromkeys([Setting(detector), *settings]))


def _usual(detector: str, profile: str) -> Grid:
    """A third party's detector has its first parameter that is a fraction varied."""
    if detector == VERDICT and profile in _VERDICT_GRIDS:
        return _VERDICT_GRIDS[profile]
    if detector in GRIDS:
        return GRIDS[detector]
    fields = dataclasses.fields(detector_class(detector))
    for field in sorted(fields, key=lambda field: field.name != "threshold"):
        if isinstance(field.default, float) and field.default:
            low, high = field.metadata.get("low"), field.metadata.get("high")
            values = [float(f"{field.default * factor:.3g}") for factor in _FACTORS]
            low, high = -math.inf if low is None else low, math.inf if high is None else high
            return {field.name: [value for value in values if low <= value <= high]}
    return {}
