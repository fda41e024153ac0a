"""The range of a graph's values, and the labels of its time axis."""

import numpy as np
from numpy.typing import NDArray

from rrdwrap.columns import Floats
from rrdwrap.times import DAY, HOUR, WEEK

_BAND_ROOM, _ROUNDING = 0.4, 1e-9
_LABEL_PIXELS, _LONG_LABEL_PIXELS = 46, 66
# Seconds between labels, and rrdgraph's minor grid, major grid, labels and their format.
_TIME_GRIDS = (
    (600, "MINUTE:5:MINUTE:10:MINUTE:10:0:%H:%M"),
    (1800, "MINUTE:10:MINUTE:30:MINUTE:30:0:%H:%M"),
    (HOUR, "MINUTE:30:HOUR:1:HOUR:1:0:%H:%M"),
    (2 * HOUR, "HOUR:1:HOUR:2:HOUR:2:0:%H:%M"),
    (4 * HOUR, "HOUR:1:HOUR:4:HOUR:4:0:%a %Hh"),
    (6 * HOUR, "HOUR:2:HOUR:6:HOUR:6:0:%a %Hh"),
    (12 * HOUR, "HOUR:6:HOUR:12:HOUR:12:0:%a %Hh"),
    (DAY, f"HOUR:6:DAY:1:DAY:1:{DAY}:%a %d"),
    (2 * DAY, f"DAY:1:DAY:1:DAY:2:{DAY}:%d %b"),
    (WEEK, "DAY:1:WEEK:1:WEEK:1:0:%d %b"),
    (2 * WEEK, "WEEK:1:WEEK:2:WEEK:2:0:%d %b"),
    (30 * DAY, f"MONTH:1:MONTH:1:MONTH:1:{30 * DAY}:%b %Y"),
    (91 * DAY, "MONTH:1:MONTH:3:MONTH:3:0:%b %Y"),
)


def time_axis(seconds: int, width: int) -> list[str]:
    """The closest labels that do not collide. rrdgraph's own choice does on a narrow graph."""
    for apart, grid in _TIME_GRIDS:
        needed = _LONG_LABEL_PIXELS if grid.endswith(("%a %Hh", "%Y")) else _LABEL_PIXELS
        if apart * width >= needed * seconds:
            return [f"--x-grid={grid}"]
    return []


def value_axis(values: Floats, band: Floats, in_event: NDArray[np.bool_]) -> list[str]:
    """Room for every event, and for all else but the rarest spikes, which would flatten it.

    `band` has the columns expected, lower and upper.
    """
    known = _finite(np.concatenate((values, band[:, 0])))
    low, high = _value_range(known, _finite(values[in_event])) if len(known) else (0.0, 1.0)
    # Or a steady series would fill the picture with ripples that mean nothing.
    lower, upper = _finite(band[:, 1]), _finite(band[:, 2])
    if len(lower) and len(upper):
        low = max(min(low, float(np.median(lower))), low - _BAND_ROOM * abs(low))
        high = min(max(high, float(np.median(upper))), high + _BAND_ROOM * abs(high))
    limits = [f"--lower-limit={low!r}", f"--upper-limit={high!r}", "--rigid"]
    # The usual grid would label a narrow range with the same number on every line.
    return limits + ["--alt-y-grid"] * (high - low < 0.05 * max(abs(low), abs(high)))


def _finite(values: Floats) -> Floats:
    return values[np.isfinite(values)]


def _value_range(known: Floats, needed: Floats) -> tuple[float, float]:
    low, high = np.quantile(known, (0.002, 0.998)).tolist()
    reach = high - low or float(np.ptp(known))
    low, high = max(float(known.min()), low - reach), min(float(known.max()), high + reach)
    low, high = float(needed.min(initial=low)), float(needed.max(initial=high))
    is_flat = high - low <= _ROUNDING * abs(high)
    margin = (0.1 * abs(high) or 1.0) if is_flat else 0.25 * (high - low)
    return 0.0 if 0 <= low < high / 2 or not low else low - margin, high + margin
