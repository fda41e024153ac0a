"""The test for brief anomalies, which compares each row with the rows around it.

Traffic wanders, so a row is far closer to its neighbours than to the week's mean.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rrdwrap.columns import Floats
from rrdwrap.network.causes import Deviation
from rrdwrap.network.fit import fit_calm, variance_floor
from rrdwrap.network.surroundings import AROUND, Surroundings

# Rows on each side, for the median that a spike stands out from.
NEAR = 2
_TREND_ROWS = 12


@dataclass(frozen=True)
class Spikes:
    """`jumps` are what is scored, and `heights` size a spike."""

    surroundings: Surroundings
    scores: Floats
    jumps: Floats
    heights: Floats

    @classmethod
    def measure(cls, table: Floats, routing: Floats, confidence: float) -> Self:
        jumps = table - running_median(table, NEAR)
        # A median that includes its own row passes over steps, but on a slope it hides the noise.
        heights = table - running_median(table, NEAR + 1, with_self=False)
        model = fit_calm(heights, variance_floor(table), confidence)
        swings = table - running_median(table, AROUND)
        surroundings = Surroundings(model, swings, routing, confidence)
        return cls(surroundings, surroundings.scores(jumps), jumps, heights)

    def deviation(self, row: int) -> Deviation:
        return self.surroundings.deviation(row, self.heights[row])


def running_median(table: Floats, reach: int, *, with_self: bool = True) -> Floats:
    """Over each link's known values, so that a gap does not leave a row alone with itself."""
    medians = np.full(table.shape, np.nan)
    for link, column in enumerate(table.T):
        known = ~np.isnan(column)
        values = column[known]
        padded = np.concatenate(
            [_beyond(values[::-1], reach)[::-1], values, _beyond(values, reach)]
        )
        windows = sliding_window_view(padded, 2 * reach + 1)
        ordered = np.sort(windows if with_self else np.delete(windows, reach, axis=1), axis=1)
        medians[known, link] = (ordered[:, reach] + ordered[:, -reach - 1]) / 2
    return medians


def _beyond(values: Floats, count: int) -> Floats:
    """Carry the trend on past the end, or the last row of a slope would look like a spike."""
    last = values[-_TREND_ROWS:]
    half = len(last) // 2
    slope = np.median(last[half : 2 * half] - last[:half]) / half
    level = np.median((last + slope * np.arange(len(last))[::-1])[-2 * NEAR - 1 :])
    beyond: Floats = level + slope * np.arange(1, count + 1)
    return beyond
