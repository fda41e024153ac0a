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
_SIZES = (0.4, 0.8)
_DURATIONS = (4 * HOUR, 12 * HOUR)


@dataclass(frozen=True)
class Injector:
    """A drop multiplies by 1 - size, and a rise divides by it. What is None varies."""

    size: float | None = None
    duration: int | None = None
    seed: int = 1

    def case(self, file: str, watch: Watch, series: Series, since: int) -> Case:
        # By name, so that a series gets the same events wherever and with whatever it is run.
        name = f"{os.path.basename(file)}:{series.ds}".encode(errors="replace")
        random = np.random.default_rng([self.seed, zlib.crc32(name)])
        samples, times, resolution = series.samples.copy(), series.times, series.resolution
        direction = watch.treatment.rules.direction
        longest = max(self.duration or _DURATIONS[1], LEAST_ROWS * series.step)
        spacing = max(min(SPACING, int(times[-1]) - since), 2 * longest, 6 * (self.duration or 0))
        windows = []
        for slot in range(since, int(times[-1]), spacing):
            first = int(np.searchsorted(times, slot + random.uniform(0, spacing / 2)))
            duration = self.duration or max(random.uniform(*_DURATIONS), LEAST_ROWS * series.step)
            kind = str(random.choice(["drop", "rise"])) if direction == "both" else direction
            factor = 1 - (self.size or random.uniform(*_SIZES))
            if first >= len(times):
                break
            # A coarse row changes as a whole or not at all.
            rows = max(1, int(resolution[first]) // series.step)
            first += int(-(times[first] // series.step - 1) % rows)
            stop = first + rows * max(1, round(duration / series.step / rows))
            part = samples[first:stop, VALUE]
            # Scaling does nothing to zeros and unknowns.
            if stop <= len(times) and np.count_nonzero(np.nan_to_num(part)) > 0.8 * len(part):
                is_drop = (kind == "drop") == (np.nanmedian(part) > 0)
                part *= factor if is_drop else 1 / factor
                windows.append(Window(int(times[first]), int(times[stop - 1]), kind))
        return Case(Series(series.ds, series.step, samples), windows)
