"""Plants troubles of known size and time in a copy of a real series."""

import os
import zlib
from dataclasses import dataclass

import numpy as np

from rrdwrap.columns import VALUE
from rrdwrap.config import Watch
from rrdwrap.errors import UsageError
from rrdwrap.evaluation.scoring import Case, Window
from rrdwrap.evaluation.troubles import TROUBLES, Site
from rrdwrap.parsing.schema import suggest
from rrdwrap.series import Series
from rrdwrap.times import DAY, HOUR, WEEK

SPACING = 3 * DAY
LEAST_ROWS = 6
TRIES = 4
_OPPOSITE = {"drop": "rise", "rise": "drop"}
_SIZES = (0.4, 0.8)
_DURATIONS = (4 * HOUR, 12 * HOUR)


@dataclass(frozen=True)
class Injector:
    """A drop multiplies by 1 - size, and a rise divides by it. What is None varies.

    Without a size, shifts are planted only where they stand out from the series' own swings.
    `pattern` names another trouble to plant instead, which has no size.
    """

    size: float | None = None
    duration: int | None = None
    seed: int = 1
    pattern: str = "shift"

    def __post_init__(self) -> None:
        if self.pattern not in (known := ("shift", *TROUBLES)):
            raise UsageError(f"{self.pattern!r} cannot be injected. {suggest(self.pattern, known)}")

    def case(self, file: str, watch: Watch, series: Series, since: int) -> Case:
        # By name, so that a series gets the same events wherever and with whatever it is run.
        name = f"{os.path.basename(file)}:{series.ds}".encode(errors="replace")
        random = np.random.default_rng([self.seed, zlib.crc32(name)])
        planted = Series(series.ds, series.step, series.samples.copy())
        plant = self._plant_shifts if self.pattern == "shift" else self._plant_troubles
        return Case(planted, plant(watch, series, planted, since, random))

    def _plant_troubles(
        self, watch: Watch, series: Series, planted: Series, since: int, random: np.random.Generator
    ) -> list[Window]:
        """From the end backwards, since only the newest rows are fine enough for a brief one."""
        trouble, step, windows = TROUBLES[self.pattern], series.step, []
        length = max(LEAST_ROWS, (self.duration or trouble.duration) // step)
        earliest = max(int(np.searchsorted(series.times, since)), DAY // step, 7)
        spacing = max(trouble.spacing // step, 3 * length)
        slots = range(len(series.times) - length, earliest - 1, -spacing)
        for slot in slots[:1] if trouble.is_slow else slots:
            first = max(
                earliest, slot - (not trouble.is_slow) * int(random.integers(DAY // step or 1))
            )
            rows, week = slice(first, first + length), series.values[:first][-WEEK // step :]
            known, values = week[np.isfinite(week)], series.values[rows]
            is_fine = trouble.is_slow or (series.resolution[rows] <= step).all()
            if not is_fine or len(known) < 0.8 * len(week) or np.isnan(values).mean() > 0.1:
                continue
            made = trouble.plant(Site(known, values, step, watch.description, random))
            if made and watch.treatment.rules.direction != _OPPOSITE.get(made[0]):
                planted.samples[rows, VALUE] = made[1]
                times = series.times[rows]
                windows.append(Window(int(times[0]), int(times[-1]), made[0]))
        return windows[::-1]

    def _plant_shifts(
        self, watch: Watch, series: Series, planted: Series, since: int, random: np.random.Generator
    ) -> list[Window]:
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
        return windows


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
