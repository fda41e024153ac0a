"""Scores the verdict on public labelled series, as docs/evidence/accuracy.md describes.

    python benchmarks/verdict_accuracy.py DATA [--seeds 4] [--set spreads=4]

DATA has the folders links, aiops, rtt and nab. Each holds NAME.csv.gz files of `timestamp,value`
rows, and a labels.json that gives each NAME its `[start, end]` windows in unix seconds.
"""

import argparse
import json
import statistics
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from rrdwrap.analysis import scan_series
from rrdwrap.columns import Floats
from rrdwrap.config import Treatment
from rrdwrap.detector import Profile, create_detector, make_samples
from rrdwrap.detector.specimens import changes
from rrdwrap.series import Series
from rrdwrap.times import DAY, HOUR, MINUTE, WEEK

Rows = tuple[int, int]
GRACE_ROWS = 3


@dataclass(frozen=True)
class Recording:
    """Positions are rows of the grid, and windows include both ends."""

    start: int
    step: int
    values: Floats
    windows: list[Rows]


@dataclass(frozen=True)
class Alerts:
    raised: list[int]
    edges: set[int]
    """The estimated starts and recoveries."""


Judge = Callable[[Recording], Alerts]


def load(folder: Path) -> list[Recording]:
    labels = json.loads((folder / "labels.json").read_text())
    recordings = []
    for path in sorted(folder.glob("*.csv.gz")):
        stamps, readings = np.genfromtxt(path, delimiter=",", skip_header=1, unpack=True)
        step = MINUTE * max(1, round(np.median(np.diff(stamps)) / MINUTE))
        rows = np.rint((stamps - stamps[0]) / step).astype(int)
        values = np.full(rows[-1] + 1, np.nan)
        values[rows] = readings
        marked = np.reshape(labels.get(path.name.removesuffix(".csv.gz"), []), (-1, 2))
        windows = [(a, b) for a, b in np.rint((marked - stamps[0]) / step).astype(int).tolist()]
        recordings.append(Recording(int(stamps[0] - stamps[0] % step), step, values, windows))
    return recordings


def alerts_of(profile: Profile, settings: dict[str, str], recording: Recording) -> Alerts:
    detector = create_detector("auto", recording.step, settings, profile)
    found = changes(
        detector.run(make_samples(recording.values, recording.step, recording.start))[0]
    )
    edges = {row - int(onset) for row, flag, onset, adopted in found if flag or not adopted}
    return Alerts([row for row, flag, _, _ in found if flag], edges)


def warnings_of(treatment: Treatment, recording: Recording) -> Alerts:
    """The changes that the whole verdict rates above a notice."""
    samples = make_samples(recording.values, recording.step, recording.start)
    events = scan_series(Series("value", recording.step, samples), treatment)
    told = [event for event in events if event.severity != "notice" and event.pattern != "missing"]
    return Alerts([(e.detected_at - recording.start) // recording.step for e in told], set())


class Tally:
    """A window is caught by one alert raised in it. All others are unwanted, unless excused."""

    def __init__(self) -> None:
        self.wanted, self.unwanted, self.days = 0, 0, 0.0
        self.delays: list[int] = []

    def add(self, recording: Recording, raised: list[int], since: int, excused: list[Rows]) -> None:
        spare = {row for row in raised if row >= since}
        for first, last in recording.windows:
            hit = min(spare.intersection(range(first, last + GRACE_ROWS + 1)), default=None)
            spare.discard(hit)
            self.wanted += first >= since
            if first >= since and hit is not None:
                self.delays.append((hit - first) * recording.step)
        for first, last in excused:
            spare.difference_update(range(first, last + GRACE_ROWS + 1))
        self.unwanted += len(spare)
        self.days += (len(recording.values) - 1 - since) * recording.step / DAY

    def __str__(self) -> str:
        caught = len(self.delays)
        return (
            f"F1 {2 * caught / (caught + self.unwanted + self.wanted):.3f}, "
            f"caught {caught} of {self.wanted}, {self.unwanted / self.days:.3f} unwanted a day, "
            f"median delay {statistics.median(self.delays) / MINUTE:.0f} min"
        )


def with_shifts(recording: Recording, random: np.random.Generator) -> Recording:
    """After a week, one shift every three days or so. Half set in over 30 or 90 minutes."""
    values, step, windows = recording.values.copy(), recording.step, []
    for day in range(7, (len(values) * step - 2 * DAY - 1) // DAY + 1, 3):
        first = int((day + random.random()) * DAY / step)
        part = values[first : first + int(random.uniform(4 * HOUR, 12 * HOUR) / step) + 1]
        factor = random.uniform(*((0.25, 0.5) if random.random() < 0.6 else (1.7, 2.5)))
        ramp = random.choice([1, 30 * MINUTE, 90 * MINUTE], p=[0.5, 0.25, 0.25])
        if np.isnan(part).mean() < 0.2:
            part *= np.interp(1 + step * np.arange(len(part)), [0, ramp], [1, factor])
            windows.append((first, first + len(part) - 1))
    return replace(recording, values=values, windows=windows)


def score_shifts(sets: dict[str, list[Recording]], judge: Judge, seeds: int) -> Tally:
    tally = Tally()
    for random in map(np.random.default_rng, range(seeds)):
        for name in ("links", "aiops", "rtt"):
            for real in sets[name]:
                if real.step >= 4 * MINUTE and (len(real.values) - 1) * real.step > 12 * DAY:
                    # A change point has no length, so the hours after it are excused.
                    after = 3 * HOUR // real.step if name == "rtt" else 0
                    excused = [(first, last + after) for first, last in real.windows]
                    shifted = with_shifts(real, random)
                    tally.add(shifted, judge(shifted).raised, WEEK // real.step, excused)
    return tally


def score_incidents(recordings: list[Recording], judge: Judge) -> Tally:
    tally = Tally()
    for recording in recordings:
        since = min(WEEK // recording.step, len(recording.values) // 4)
        tally.add(recording, judge(recording).raised, since, [])
    return tally


def score_nab(recordings: list[Recording], judge: Judge) -> float:
    """The standard profile of Lavin and Ahmad, which counts only rows that have a value."""
    total = 0.0
    for recording in recordings:
        known = np.flatnonzero(~np.isnan(recording.values))
        windows = np.searchsorted(known, recording.windows).reshape(-1, 2).tolist()
        raised = np.searchsorted(known, judge(recording).raised)
        earned: dict[int, float] = {}
        for row in raised[raised >= min(len(known) * 15 // 100, 750)].tolist():
            first, last = max((w for w in windows if w[0] <= row), default=(None, None))
            if last is None:
                total -= 0.11
            elif row <= last:
                earliness = (last + 1 - row) / (last + 1 - first)
                earned.setdefault(first, np.tanh(2.5 * earliness) / np.tanh(2.5))
            else:
                total -= 0.11 * np.tanh(2.5 * (row - last) / max(last - first, 1))
        total += sum(earned.values()) + len(earned)
    return 50 * total / sum(len(recording.windows) for recording in recordings)


def score_change_points(recordings: list[Recording], judge: Judge) -> float:
    """The median F2, with each label matched to one edge within two rows."""
    scores = []
    for recording in recordings:
        edges, matched = judge(recording).edges, set()
        for row, _ in recording.windows:
            matched.update(sorted((edges - matched).intersection(range(row - 2, row + 3)))[:1])
        scores.append(5 * len(matched) / max(1, 4 * len(recording.windows) + len(edges)))
    return statistics.median(scores)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path, help="the folder of labelled sets")
    parser.add_argument("--seeds", type=int, default=4, help="how many times shifts are drawn")
    parser.add_argument("--set", action="append", default=[], metavar="NAME=VALUE")
    options = parser.parse_args()
    settings = dict(text.partition("=")[::2] for text in options.set)
    try:
        sets = {name: load(options.data / name) for name in ("links", "aiops", "rtt", "nab")}
    except OSError as error:
        parser.error(f"{error}. docs/evidence/accuracy.md says what the folder must hold")
    sustained, sensitive, latency = (
        partial(alerts_of, profile, settings) for profile in ("sustained", "sensitive", "latency")
    )
    standard = partial(warnings_of, Treatment(("auto",), parameters={"auto": settings}))
    print(f"steps     standard: {score_shifts(sets, standard, options.seeds)}")
    print(f"steps     sustained: {score_shifts(sets, sustained, options.seeds)}")
    print(f"labelled  {score_incidents(sets['aiops'], sensitive)}")
    print(f"nab       {score_nab(sets['nab'], sensitive):.1f}")
    print(f"rtt       median F2 {score_change_points(sets['rtt'], latency):.3f}")


if __name__ == "__main__":
    main()
