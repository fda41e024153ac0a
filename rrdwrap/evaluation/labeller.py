"""Algorithm 1 of Hussain, Kalim, Latif and Khayam, which labels events with hindsight."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from rrdwrap.columns import Floats
from rrdwrap.config import Watch
from rrdwrap.evaluation.scoring import Case, Window
from rrdwrap.extras import import_extra
from rrdwrap.series import Series
from rrdwrap.times import DAY, HOUR


def import_ndimage() -> Any:
    """Raises UsageError if SciPy is missing, as it may be beside the Debian package."""
    return import_extra("scipy.ndimage", "scipy", "the labeller")


@dataclass(frozen=True)
class Labeller:
    """An event is where the mean of `min_duration` is over `min_change` away from the baseline."""

    min_duration: int = 3 * HOUR
    min_change: float = 0.5

    def case(self, file: str, watch: Watch, series: Series, since: int) -> Case:
        wanted = watch.treatment.rules.direction
        return Case(series, [w for w in self.windows(series) if wanted in ("both", w.kind)])

    def changes(self, series: Series) -> Floats:
        """Each sample's relative distance from the mean of the median-filtered series."""
        median_filter = import_ndimage().median_filter
        known = series.values[np.isfinite(series.values)]
        if len(known) >= self._rows(series):
            taps = min(2 * self._rows(series) + 1, len(known))
            if baseline := float(median_filter(known, taps).mean()):
                return (series.values - baseline) / abs(baseline)
        return np.full(len(series.values), np.nan)

    def windows(self, series: Series) -> list[Window]:
        """The events, in order."""
        changes, times = self.changes(series), series.times
        return sorted(
            Window(int(times[first]), int(times[stop - 1]), kind)
            for sign, kind in ((-1, "drop"), (1, "rise"))
            for first, stop in self._stretches(sign * changes, self._rows(series))
        )

    def is_routine(self, window: Window, series: Series, changes: Floats) -> bool:
        """Whether the same hours of most other days, or weeks, are half way to being labelled."""
        first = int(np.searchsorted(series.times, window.start))
        length = (window.end - window.start) // series.step + 1
        for period in (max(1, days * DAY // series.step) for days in (1, 7)):
            starts = range(first % period, len(changes) - length + 1, period)
            others = [changes[at : at + length] for at in starts if abs(at - first) >= length]
            means = [np.nanmean(part) for part in others if np.isfinite(part).any()]
            usual = np.median(means) if len(means) > 1 and length < period else 0
            if (usual if window.kind == "rise" else -usual) > self.min_change / 2:
                return True
        return False

    def _rows(self, series: Series) -> int:
        return max(1, -(-self.min_duration // series.step))

    def _stretches(self, changes: Floats, rows: int) -> list[tuple[int, int]]:
        known = np.isfinite(changes)
        # The limit keeps one absurd sample from drowning the running sum.
        totals = np.cumsum(np.append(0, np.nan_to_num(changes).clip(-1e6, 1e6)))
        counts = np.cumsum(np.append(0, known))
        totals, counts = totals[rows:] - totals[:-rows], counts[rows:] - counts[:-rows]
        starts = np.flatnonzero((totals > self.min_change * counts) & (2 * counts >= rows))
        stretches: list[tuple[int, int]] = []
        for run in np.split(starts, np.flatnonzero(np.diff(starts) > rows) + 1):
            if len(run):
                first, stop = self._edges(changes, int(run[0]), int(run[-1]) + rows)
                if stop - first >= rows:
                    if stretches and first - stretches[-1][1] < rows:
                        first = stretches.pop()[0]
                    stretches.append((first, stop))
        return stretches

    def _edges(self, changes: Floats, first: int, stop: int) -> tuple[int, int]:
        """Windows overhang their event. Keep the stretch that is most changed and least normal."""
        gains = np.nan_to_num(changes[first:stop].clip(0, self.min_change) - self.min_change / 2)
        totals = np.cumsum(np.append(0, gains))
        end = int(np.argmax(totals - np.minimum.accumulate(totals)))
        return first + end - int(np.argmin(totals[end::-1])), first + end
