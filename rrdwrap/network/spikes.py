"""The test for brief anomalies, which compares each row with the rows around it.

Traffic wanders, so a row is far closer to its neighbours than to the week's mean. And bursts come
in clusters, so a direction in which the neighbours are unsettled counts for less.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rrdwrap.columns import Floats
from rrdwrap.network.causes import Deviation
from rrdwrap.network.fit import fit_calm, variance_floor
from rrdwrap.network.subspace import Subspace

# Rows on each side: for the median that a spike stands out from, and for the neighbourhood.
NEAR, AROUND = 2, 6
# The week's covariance weighs as much as this many neighbours.
PRIOR_ROWS = 20
_BLOCK_ROWS = 256


@dataclass(frozen=True)
class Spikes:
    """`swings` are the deviations from the wider median, and `heights` size a spike."""

    model: Subspace
    spe: Floats
    swings: Floats
    heights: Floats
    _neighbours: Floats

    @classmethod
    def measure(cls, table: Floats, confidence: float) -> Self:
        jumps = table - _running_median(table, NEAR)
        swings = table - _running_median(table, AROUND)
        # A median that includes its own row passes over steps, but on a slope it hides the noise.
        heights = table - _running_median(table, NEAR + 1, with_self=False)
        model = fit_calm(heights, variance_floor(table), confidence)
        own = model.deviations(jumps) @ model.axes.T
        padded = np.pad(model.deviations(swings) @ model.axes.T, ((AROUND, AROUND), (0, 0)))
        windows = sliding_window_view(padded, 2 * AROUND + 1, axis=0)
        spe = np.concatenate(
            [
                _discounted(own[at : at + _BLOCK_ROWS], windows[at : at + _BLOCK_ROWS])
                for at in range(0, len(own), _BLOCK_ROWS)
            ]
        )
        return cls(model, spe, swings, heights, windows)

    def deviation(self, row: int, threshold: float) -> Deviation:
        """A row against its neighbours, with the axes shrunk where they are unsettled."""
        around = np.delete(self._neighbours[row], AROUND, axis=1)
        directions, lengths, _ = np.linalg.svd(around, full_matrices=False)
        shrink = 1 - 1 / np.sqrt(1 + lengths**2 / PRIOR_ROWS)
        axes = self.model.axes - (directions * shrink) @ (directions.T @ self.model.axes)
        nearby = np.abs(np.nan_to_num(self.swings[max(0, row - AROUND) : row + AROUND + 1]))
        usual = (self.model.trends**2).sum(axis=1) + self.model.spreads**2
        spreads = np.sqrt(usual + np.median(nearby, axis=0) ** 2)
        return Deviation(self.heights[row], axes, threshold, np.zeros((len(axes), 0)), spreads)


def _discounted(own: Floats, windows: Floats) -> Floats:
    """Each row's SPE on the shrunken axes of `deviation`, without having to form them."""
    around = np.delete(windows, AROUND, axis=2)
    across = around.transpose(0, 2, 1)
    gram = across @ around
    # The second term keeps the system solvable beside astronomically large neighbours.
    ridge = PRIOR_ROWS + 1e-12 * gram.max(axis=(1, 2), keepdims=True)
    shares = np.linalg.solve(gram + ridge * np.eye(2 * AROUND), across @ own[:, :, None])
    left = own - (around @ shares)[:, :, 0]
    spe: Floats = (left**2).sum(axis=1) + PRIOR_ROWS * (shares**2).sum(axis=(1, 2))
    return spe


def _running_median(table: Floats, reach: int, *, with_self: bool = True) -> Floats:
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
    last = values[-2 * AROUND :]
    half = len(last) // 2
    slope = np.median(last[half : 2 * half] - last[:half]) / half
    level = np.median((last + slope * np.arange(len(last))[::-1])[-2 * NEAR - 1 :])
    beyond: Floats = level + slope * np.arange(1, count + 1)
    return beyond
