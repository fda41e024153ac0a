"""A series' last twelve weeks as a table of hours, up to the start of an event."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from rrdwrap.columns import CLOCK, SPAN, TIME, VALUE, Floats
from rrdwrap.times import DAY, HOUR

WEEKS = 12
# A longer row says too little of any one hour.
COARSEST_HOURS = 3
# A dead hour is under this share of what that hour carries on a busy day.
DEAD = 0.05
MOST_DEAD_HOURS = 0.7


class Days:
    """`levels` has the hours' means, a row for each local day. The last row is today.

    `samples` are hourly, and some must be known. Today and `hour` are those of the `moment`.
    """

    def __init__(self, samples: Floats, moment: int, by_difference: bool) -> None:
        self.by_difference = by_difference
        clock = moment - 1 + int(samples[-1, CLOCK] - samples[-1, TIME])
        self.today, self.hour = clock // DAY, clock % DAY // HOUR
        first = self.today - WEEKS * 7
        hours = ((samples[:, CLOCK] - 1) // HOUR).astype(int) - first * 24
        levels = np.full((WEEKS * 7 + 1) * 24, np.nan)
        usable = (hours >= 0) & (samples[:, SPAN] <= COARSEST_HOURS)
        levels[hours[usable]] = samples[usable, VALUE]
        self.levels = levels.reshape(-1, 24)
        # Day 0 was a Thursday.
        self.weekends: NDArray[np.bool_] = (np.arange(first, self.today + 1) + 3) % 7 >= 5
        if not by_difference:
            self._forget_outage()
        known = samples[np.isfinite(samples[:, VALUE]), VALUE]
        # Ratios mean little near zero, or at all for a series that crosses it.
        share = 5 if known.min() < 0 < known.max() else 0.05
        self._knee = share * float(np.abs(known).mean()) or 1e-100
        self.scaled = self.scale(self.levels)

    def _forget_outage(self) -> None:
        """A stretch that holds most of the dead hours is no habit, however long it was."""
        sizes, kinds = np.abs(self.levels), self.weekends.astype(int)
        busy = np.array([_busy_levels(sizes[kinds == kind]) for kind in (0, 1)])
        alive = DEAD * np.fmax.reduce(busy, axis=None)
        busy[busy <= alive] = 0  # an hour that is always idle says nothing
        dead = np.flatnonzero(sizes < DEAD * busy[kinds])
        if not len(dead):
            return
        stretches = np.cumsum(sizes > alive)[dead]
        longest = dead[stretches == np.bincount(stretches).argmax()]
        if len(longest) <= MOST_DEAD_HOURS * len(dead):
            return
        # It began and ended within the hours beside those.
        first, stop, hours = max(longest[0] - 1, 0), longest[-1] + 2, self.levels.ravel()
        hours[first:stop] = np.nan
        # Its whole weeks are cut out, so that the weeks before it count as the latest.
        cut = (longest[-1] - longest[0]) // (7 * 24) * 7 * 24
        hours[: first + cut] = np.roll(hours[: first + cut], cut)

    def scale(self, levels: Floats | float) -> Floats:
        """To a scale on which equal changes are equally far apart, as a rule a logarithmic one."""
        return np.asarray(levels if self.by_difference else np.arcsinh(levels / self._knee))

    @cached_property
    def shapes(self) -> Floats:
        """The usual weekday and the usual day of a weekend in the last four weeks, scaled."""
        days, weekends = self.scaled[-29:-1], self.weekends[-29:-1]
        return np.array([medians(days[~weekends]), medians(days[weekends])])


def _busy_levels(table: Floats) -> Floats:
    """Near the top of each column's known values, since an outage may be most of them."""
    rows = np.maximum(np.isfinite(table).sum(axis=0) - 1, 0) * 7 // 8
    return np.asarray(np.sort(table, axis=0)[rows, np.arange(table.shape[1])])


def medians(table: Floats) -> Floats:
    """Of each column's known values. NumPy's own takes twenty times as long."""
    ordered, known = np.sort(table, axis=0), np.isfinite(table).sum(axis=0)
    columns = np.arange(table.shape[1])
    return np.asarray((ordered[(known - 1) // 2, columns] + ordered[known // 2, columns]) / 2)
