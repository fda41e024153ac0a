"""Puts irregular measurements on the regular grid that an RRD needs."""

import time
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rrdwrap.columns import Floats
from rrdwrap.errors import FileError
from rrdwrap.series.regular import MOST_SAMPLES
from rrdwrap.tables.measurements import Measurements
from rrdwrap.tables.table import Table
from rrdwrap.times import DAY, HOUR, MINUTE, WEEK, format_duration, format_time

MOST_VALUES = 20_000_000
ROUND_STEPS = (
    *(1, 2, 5, 10, 15, 20, 30),
    *(minutes * MINUTE for minutes in (1, 2, 3, 4, 5, 10, 15, 20, 30)),
    *(hours * HOUR for hours in (1, 2, 3, 4, 6, 12)),
    *(DAY, WEEK),
)
_JITTER = 0.03


@dataclass(frozen=True)
class Grid:
    """Rows one `step` apart, the first stamped `first`, with a column for each name."""

    names: list[str]
    step: int
    first: int
    heartbeat: int
    rows: Floats

    @property
    def last(self) -> int:
        return self.first + (len(self.rows) - 1) * self.step


def regularise(
    table: Table,
    every: Sequence[Measurements],
    step: int | None = None,
    heartbeat: int | None = None,
) -> Grid:
    """Give each measurement its nearest row, and average those that share one.

    As in RRDtool, a measurement also covers the rows since the one before it, unless that was more
    than `heartbeat` ago. What changed is added to the table's notes.
    """
    every, repeats, conflicts = zip(*map(_in_order, every), strict=True)
    intervals = np.concatenate([np.diff(series.times) for series in every])
    if not len(intervals):
        if not step:
            raise FileError(table.path, "it has only one time", "Add rows, or give --step")
        intervals = np.array([float(step)])
    intervals = _between_bursts(intervals)
    step = step or usual_step(intervals)
    if heartbeat is None:
        usual = np.median(intervals)
        heartbeat = round(usual + max(usual / 2, 6 * np.median(np.abs(intervals - usual))))
    offset = _offset(np.concatenate([series.times for series in every]), step)
    slots = [np.floor((s.times - offset) / step + 0.5).astype(np.int64) for s in every]
    first, last = int(min(at[0] for at in slots)), int(max(at[-1] for at in slots))
    count, zone = last - first + 1, table.dialect.zone
    period = f"{format_time(first * step, zone)} to {format_time(last * step, zone)}"
    if count > min(MOST_SAMPLES, MOST_VALUES // len(every)):
        cause = f"{period} makes {count:,} rows of {format_duration(step)}, which is too many"
        raise FileError(table.path, cause, "Look for a mistyped date, or give a longer --step")
    columns = [_column(s, at - first, count, heartbeat) for s, at in zip(every, slots, strict=True)]
    rows = np.column_stack(columns)
    shared = sum(int((np.diff(at) == 0).sum()) for at in slots)
    held = np.isfinite(rows).sum() - sum(map(len, slots)) + shared
    for amount, note in (
        (sum(repeats), "{:,} repeated measurement(s) counted once"),
        (sum(conflicts), "{:,} repeated time(s) had different values, which were averaged"),
        (shared, "{:,} measurement(s) shared a row and were averaged. A shorter --step keeps more"),
        (held, "{:,} row(s) without a measurement took the next one. --heartbeat 0 prevents that"),
        (intervals.max() > count * step / 2 > 50 * step, f"one gap is most of {period}"),
        (last * step > time.time() + DAY, f"{period} reaches into the future"),
    ):
        if amount:
            table.notes.append(note.format(amount))
    names = [series.name for series in every]
    return Grid(names, step, first * step, max(heartbeat, 2 * step), rows)


def usual_step(intervals: Floats) -> int:
    """The interval of the schedule, or the round step below the usual one if there is none."""
    # The tenth percentile finds a part of the log that was measured more often.
    short, usual = np.quantile(intervals, (0.1, 0.5), method="lower").tolist()
    for interval, share in ((short, 0.1), (usual, 0.5)):
        alike = intervals[np.abs(intervals - interval) <= _JITTER * interval]
        is_cadence = interval == usual or usual / 30 <= interval < 0.6 * usual
        if is_cadence and len(alike) >= share * len(intervals):
            exact = float(np.median(alike))
            nearest = min(ROUND_STEPS, key=lambda step: abs(step - exact))
            return nearest if abs(nearest - exact) <= _JITTER * exact else max(1, round(exact))
    return max((step for step in ROUND_STEPS if step <= 1.1 * usual), default=1)


def _between_bursts(intervals: Floats) -> Floats:
    """A probe such as pathChirp logs many estimates at each run. Then the runs set the pace."""
    usual = np.median(intervals)
    pauses = intervals > 30 * usual
    if usual < MINUTE and pauses.sum() >= 10 and intervals[pauses].sum() > 0.9 * intervals.sum():
        return np.diff(intervals.cumsum()[pauses])
    return intervals


def _in_order(series: Measurements) -> tuple[Measurements, int, int]:
    """Sort, and count the exact repeats and the times with several values."""
    order = np.lexsort((series.values, series.times))
    times, values = series.times[order], series.values[order]
    fresh = np.append(True, (np.diff(times) != 0) | (np.diff(values) != 0))
    times, where, counts = np.unique(times[fresh], return_inverse=True, return_counts=True)
    means = np.bincount(where, values[fresh]) / counts
    return Measurements(series.name, times, means), int((~fresh).sum()), int((counts > 1).sum())


def _offset(times: Floats, step: int) -> float:
    """How long after a row's time the measurements cluster, so that jitter splits no rows."""
    centre = np.exp(2j * np.pi * (times % step) / step).mean()
    return round(float(np.angle(centre)) / (2 * np.pi) * step, 3) if abs(centre) > 0.3 else 0


def _column(series: Measurements, slots: NDArray[np.int64], count: int, heartbeat: int) -> Floats:
    with np.errstate(invalid="ignore"):
        column = np.bincount(slots, series.values, count) / np.bincount(slots, minlength=count)
    empty = slots[0] + np.flatnonzero(np.isnan(column[slots[0] : slots[-1]]))
    following = np.searchsorted(slots, empty)
    covered = series.times[following] - series.times[following - 1] <= heartbeat
    column[empty[covered]] = series.values[following[covered]]
    return column
