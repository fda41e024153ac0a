"""The test for anomalies that last: a step from the rows before to the rows after."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rrdwrap.columns import Floats
from rrdwrap.network.causes import Deviation
from rrdwrap.network.spikes import NEAR, Spikes, running_median
from rrdwrap.network.subspace import Indices, Subspace
from rrdwrap.network.surroundings import AROUND, Surroundings

# Rows on each side of a step. Their median passes over a spike.
SIDE = NEAR + 1
# Rows on each side, for the slope that a step stands out from.
SLOPE_ROWS = 6
# A step is measured from one side only, so it varies more than a spike does.
STEP_MARGIN = 1.8


@dataclass(frozen=True)
class Shifts:
    """`before` and `after` are the levels on either side of each row's beginning.

    `levels` is the level test's fit, which knows in which directions the links drift.
    """

    surroundings: Surroundings
    levels: Subspace
    scores: Floats
    steps: Floats
    before: Floats
    after: Floats

    @classmethod
    def measure(cls, table: Floats, rows: Indices, levels: Subspace, spikes: Spikes) -> Self:
        """`rows` numbers the table's rows in time, so that a gap does not pass for a step."""
        calm = table - np.where(spikes.scores[:, None] > 1, spikes.jumps, 0)
        padded = np.pad(calm, ((SIDE, SIDE - 1), (0, 0)), constant_values=np.nan)
        medians = np.median(sliding_window_view(padded, SIDE, axis=0), axis=2)
        before, after = medians[:-SIDE], medians[SIDE:]
        sudden = np.diff(calm, axis=0, prepend=calm[:1])
        slopes = running_median(np.nan_to_num(sudden), SLOPE_ROWS)
        # The lesser of the two puts a step at its own row, and passes over spikes.
        both = [after - before - SIDE * slopes, sudden - slopes]
        steps = np.median([*both, np.zeros_like(sudden)], axis=0)
        steps[np.diff(rows, prepend=rows[0]) > 2] = 0
        surprises = calm - before - NEAR * slopes
        near = spikes.surroundings
        surroundings = Surroundings(
            near.model, surprises, near.routing, near.confidence, later_swings=spikes.jumps
        )
        scores = surroundings.scores(steps) / STEP_MARGIN
        return cls(surroundings, levels, scores, steps, before, after)

    def stretches(self, level_ends: Indices) -> Iterator[tuple[int, int]]:
        """The first and last row of each shift. The step that ends one begins no other.

        `level_ends` says until which row the level test finds each row's anomaly to last.
        """
        returns = set((level_ends[level_ends > np.arange(len(level_ends))] + 1).tolist())
        for first in np.flatnonzero(self.scores > 1).tolist():
            if first in returns or self._ends_a_burst(first):
                continue
            last = max(self._fades(first), int(level_ends[first : first + SIDE].max()))
            back = self._share(first, self.steps[first + 1 : last + SIDE]) < -0.5
            if back.any():
                last = first + int(back.argmax())
            # A change within a row is spread over two.
            returns.update((first + 1, last + 1, last + 2))
            yield first, last

    def deviation(self, first: int, values: Floats) -> Deviation:
        """These values against the level before the shift that begins at `first`."""
        return self.surroundings.deviation(first, values - self.before[first])

    def _ends_a_burst(self, first: int) -> bool:
        """Whether the step only leads back to where the links were a little earlier."""
        earlier = self.before[max(0, first - 2 * AROUND) : first + 1]
        away = self._share(first, self.after[first] - earlier)
        return bool((away < 0.5).sum() > (away >= 0.5).sum())

    def _fades(self, first: int) -> int:
        gone = self._share(first, self.after[first:] - self.before[first]) < 0.25
        return first + int(gone.argmax() if gone.any() else len(gone) - 1)

    def _share(self, first: int, changes: Floats) -> Floats:
        """How much of the step at `first` each change holds, or NaN if that is unknown."""
        step, axes = np.nan_to_num(self.steps[first]), self.levels.axes
        along = axes.T @ (axes @ step)
        shares = self.levels.deviations(changes + self.levels.mean) @ along / (step @ along)
        return np.where(np.isnan(changes).all(axis=1), np.nan, shares)
