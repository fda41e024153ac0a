"""Plants shifts of known size and time in a copy of a real series."""

import os
import zlib
from dataclasses import dataclass

import numpy as np

from rrdwrap.columns import VALUE
from rrdwrap.config import Watch
from rrdwrap.evaluation.scoring import Case, Window
from rrdwrap.series import Series
from rrdwrap.times import DAY, HOUR

SPACING = 3 * DAY
LEAST_ROWS = 6
TRIES = 4
_SIZES = (0.4, 0.8)
_DURATIONS = (4 * HOUR, 12 * HOUR)


@dataclass(frozen=True)
class Injector:
    """A drop multiplies by 1 - size, and a rise divides by it. What is None varies.

    Without a size, shifts are planted only where they stand out from the series' own swings.
    """

    size: float | None = None
    duration: int | None = None
    seed: int = 1

    def case(self, file: str, watch: Watch, series: Series, since: int) -> Case:
        # By name, so that a series gets the same events wherever and with whatever it is run.
        name = f"{os.path.basename(file)}:{series.ds}".encode(errors="replace")
        random = np.random.default_rng([self.seed, zlib.crc32(name)])
        planted = Series(series.ds, series.step, series.samples.copy())
        end, windows = int(series.times[-1]), []
        longest = max(self.duration or _DURATIONS[1], LEAST_ROWS * series.step)
        spacing = max(min(SPACING, end - since), 2 * longest, 6 * (self.duration or 0))
        direction = watch.treatment.rules.direction
        for slot in range(since, end, spacing):
            for _ in range(TRIES):
                start = slot + random.uniform(0, spacing / 2)
                duration = self.duration or max(
                    random.uniform(*_DURATIONS), LEAST_ROWS * series.step
                )
                kind = str(random.choice(["drop", "rise"])) if direction == "both" else direction
                factor = 1 - (self.size or random.uniform(*_SIZES))
                rows = _whole_rows(series, start, duration)
                part = series.values[rows]
                # Scaling does nothing to zeros and unknowns.
                if np.count_nonzero(np.nan_to_num(part)) <= 0.8 * len(part):
                    continue
                if (kind == "drop") != (np.nanmedian(part) > 0):
                    factor = 1 / factor
                if self.size or _stands_out(series, rows, factor):
                    planted.samples[rows, VALUE] *= factor
                    times = series.times[rows]
                    windows.append(Window(int(times[0]), int(times[-1]), kind))
                    break
        return Case(planted, windows)


def _whole_rows(series: Series, start: float, duration: float) -> slice:
    """A coarse row changes as a whole or not at all. Empty if the series ends too soon."""
    first = int(np.searchsorted(series.times, start))
    if first >= len(series.times):
        return slice(0)
    rows = max(1, int(series.resolution[first]) // series.step)
    first += int(-(series.times[first] // series.step - 1) % rows)
    stop = first + rows * max(1, round(duration / series.step / rows))
    return slice(first, stop) if stop <= len(series.times) else slice(0)


def _stands_out(series: Series, rows: slice, factor: float) -> bool:
    """A level that the series has just had, or often has at that hour, would be no anomaly."""
    level, length = float(np.nanmean(series.values[rows])), rows.stop - rows.start
    halfway = level * (1 + factor) / 2
    lags = [length, *(max(length, days * DAY // series.step) for days in range(1, 8))]
    earlier = [series.values[rows.start - lag :][:length] for lag in lags if lag <= rows.start]
    means = [np.nanmean(part) for part in earlier if np.isfinite(part).any()]
    return all((mean - halfway) * (level - halfway) > 0 for mean in means)
