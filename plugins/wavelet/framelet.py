"""The low, mid and high bands and the deviation score of Barford, Kline, Plonka and Ron.

The transform is an undecimated pseudo-spline (4,1) bi-framelet. Level n holds detail of about
2^n samples.
"""

import math
from typing import Literal, NamedTuple

import numpy as np

from rrdwrap.columns import Floats
from rrdwrap.times import MINUTE

Scale = Literal["hours", "days"]
LOW_CONFIDENCE, HIGH_CONFIDENCE = 1.25, 2.0

# A low-pass filter, then high-pass filters with 2, 3 and 4 vanishing moments.
ANALYSIS = (
    np.array(
        [
            [-1, -1, 5, 10, 5, -1, -1],
            [-1, -2, 1, 4, 1, -2, -1],
            [-1, 0, 3, 0, -3, 0, 1],
            [1, -1, -5, 10, -5, -1, 1],
        ]
    )
    / 16
)
SYNTHESIS = (
    np.array([[1, 4, 6, 4, 1], [-1, 0, 2, 0, -1], [-1, 8, 0, -8, 1], [1, -4, 6, -4, 1]]) / 16
)
# Where the high and the mid band end. At five minutes these are the paper's levels 3, 5 and 8.
_BAND_ENDS = {"hours": (40 * MINUTE, 160 * MINUTE), "days": (160 * MINUTE, 1280 * MINUTE)}


class Bands(NamedTuple):
    """Three signals that add up to the original."""

    low: Floats
    mid: Floats
    high: Floats


def band_levels(step: float, scale: Scale) -> tuple[int, int]:
    """The last level of the high band, and that of the mid band."""
    high, mid = (round(math.log2(end / step)) for end in _BAND_ENDS[scale])
    return max(high, 1), max(mid, 2)


def analyse(values: Floats, levels: int) -> tuple[Floats, list[Floats]]:
    """The low-pass coefficients, and three rows of detail for each level. Edges are periodic."""
    details = []
    for level in range(levels):
        channels = ANALYSIS @ [np.roll(values, -tap << level) for tap in range(-3, 4)]
        values = channels[0]
        details.append(channels[1:])
    return values, details


def synthesise(low: Floats, details: list[Floats]) -> Floats:
    """The inverse of `analyse`."""
    for level in reversed(range(len(details))):
        by_tap = SYNTHESIS.T @ np.vstack([low, details[level]])
        low = np.sum([np.roll(by_tap[tap + 2], tap << level) for tap in range(-2, 3)], axis=0)
    return low


def decompose(values: Floats, levels: tuple[int, int]) -> Bands:
    """Split a series into bands. The edges are mirrored, and unknowns are bridged but stay NaN."""
    known = np.isfinite(values)
    if not known.any():
        return Bands(*np.full((3, len(values)), np.nan))
    rows = np.arange(len(values))
    # Without its centre, a constant has bands of exactly zero instead of rounding errors.
    centre = np.median(values[known])
    bridged = np.interp(rows, rows[known], values[known] - centre)
    reach = _reach(levels[1])
    padded = np.pad(bridged, reach, mode="reflect")
    smooth, low = (_smooth(padded, level)[reach:-reach] for level in levels)
    return Bands(*np.where(known, [low + centre, smooth - low, bridged - smooth], np.nan))


def causal_filters(levels: tuple[int, int]) -> Floats:
    """Weights, newest sample first, that give the last high and mid values of `decompose`."""
    reach = _reach(levels[1])
    impulse = np.zeros(2 * reach + 1)
    impulse[reach] = 1
    smooth, low = (_smooth(impulse, level) for level in levels)
    folded = np.array([impulse - smooth, smooth - low])[:, reach:].copy()
    folded[:, 1:] *= 2  # the mirrored future repeats the past
    return folded


def deviation_score(bands: Bands, window: int, edge: int = 0) -> Floats:
    """The mean local variance of the high and mid bands, each scaled to a variance of one.

    It is NaN for `edge` samples at each end, where mirroring a slope makes a false corner.
    """
    both = np.array([bands.high, bands.mid])
    both[:, :edge] = both[:, max(0, both.shape[1] - edge) :] = np.nan
    return (_local_variance(both[0], window) + _local_variance(both[1], window)) / 2


def _reach(level: int) -> int:
    return 5 * ((1 << level) - 1)


def _smooth(values: Floats, levels: int) -> Floats:
    low, details = analyse(values, levels)
    return synthesise(low, [np.broadcast_to(0.0, detail.shape) for detail in details])


def _local_variance(band: Floats, window: int) -> Floats:
    known = np.isfinite(band)
    if not band[known].any():
        return band.copy()
    unit = np.where(known, band / np.abs(band[known]).max(), 0)
    unit /= unit[known].std() or 1
    first = np.arange(len(band)) - window // 2
    starts, ends = np.clip([first, first + window], 0, len(band))
    running = np.pad(np.cumsum([known, unit, unit**2], axis=1), ((0, 0), (1, 0)))
    count, total, squares = running[:, ends] - running[:, starts]
    count = np.maximum(count, 1)
    return np.where(known, np.maximum(squares / count - (total / count) ** 2, 0), np.nan)
