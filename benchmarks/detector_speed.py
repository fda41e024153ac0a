"""Time the detectors against RRDtool's HWPREDICT and statsmodels, in CPU time and in one run.

    python benchmarks/detector_speed.py [DATA_FOLDER]

The timed series is simulated. A folder of `timestamp,value` files (.csv or .csv.gz) at a step of
five minutes adds the forecast error on each.
"""

import argparse
import tempfile
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import rrdtool
from statsmodels.tsa.holtwinters import ExponentialSmoothing

from rrdwrap.columns import EXPECTED, Floats
from rrdwrap.detector import blank_scores, create_detector, make_samples
from rrdwrap.times import DAY, WEEK

POINTS, STEP, START = 43_200, 300, 1_700_438_400
PERIOD = DAY // STEP
RRDTOOL_SETTINGS = {"model": "rrdtool", "alpha": 0.1, "beta": 0.0035}
FIXED_GAINS = {"alpha": 0.01, "beta": 0, "gamma": 0.1, "gamma_weekly": 0.2}
PASSES = [
    (
        "hw, model=rrdtool: the same forecast, band and failures as the peer",
        "hw",
        RRDTOOL_SETTINGS,
        20,
    ),
    ("hw, default model, smoothing gains given: two seasons and Plateau", "hw", FIXED_GAINS, 20),
    ("hw, default model: the same, and fitting the gains", "hw", {}, 20),
    *((f"{name}, defaults", name, {}, 2) for name in ("plateau", "dta", "ks")),
    *((f"{name}, defaults", name, {}, None) for name in ("kalman", "afd", "burgess", "wavelet")),
]
ROUNDS = 9


def simulate(persistence: float) -> Floats:
    """A daily cycle, a wandering level, and noise that carries over by `persistence`."""
    random, times = np.random.default_rng(1), STEP * np.arange(POINTS)
    noise = np.convolve(random.normal(0, 3, POINTS), persistence ** np.arange(100))[:POINTS]
    wander = np.cumsum(random.normal(0, 0.05, POINTS))
    return 100 + 30 * np.sin(2 * np.pi * times / DAY) + wander + noise


def cpu_seconds(work: Callable[..., object], *arguments: object) -> float:
    began = time.process_time()
    work(*arguments)
    return time.process_time() - began


def time_rrdtool(values: Floats) -> float:
    """All the points in one update call, which is librrd's quickest way."""
    updates = [f"{START + STEP * (row + 1)}:{value:.6f}" for row, value in enumerate(values)]
    with tempfile.TemporaryDirectory() as folder:
        path = str(Path(folder, "peer.rrd"))
        source, archive = "DS:value:GAUGE:600:U:U", f"RRA:HWPREDICT:{POINTS}:0.1:0.0035:{PERIOD}"
        rrdtool.create(path, f"--start={START}", f"--step={STEP}", source, archive)
        return cpu_seconds(rrdtool.update, path, *updates)


def time_detector(name: str, settings: dict[str, Any], values: Floats) -> float:
    detector, samples = create_detector(name, STEP, settings), make_samples(values, STEP, START)
    return min(cpu_seconds(detector.run, samples) for _ in range(5))


def time_short_call(name: str, values: Floats) -> float:
    """What the cron job pays for each series: 16 samples on a warm state."""
    detector, samples = create_detector(name, STEP), make_samples(values, STEP, START)
    state = detector.run(samples[:10_000])[1]
    calls = [(part, blank_scores(16)) for part in np.split(samples[10_000:42_000], 2000)]
    return cpu_seconds(lambda: [detector.advance(state, *call) for call in calls]) / len(calls)


def statsmodels_forecasts(values: Floats) -> Floats:
    """Fit on the first two thirds, then forecast every point from the one before."""
    shape = {"trend": "add", "seasonal": "add", "seasonal_periods": PERIOD}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        found = ExponentialSmoothing(values[: len(values) * 2 // 3], **shape).fit().params
        model = ExponentialSmoothing(
            values,
            initialization_method="known",
            initial_level=found["initial_level"],
            initial_trend=found["initial_trend"],
            initial_seasonal=found["initial_seasons"],
            **shape,
        )
        gains = {name: found[name] for name in found if name.startswith("smoothing_")}
        return model.fit(optimized=False, **gains).fittedvalues


def error_ratios(values: Floats, peer: Floats) -> tuple[float, float]:
    """Our root mean square error over the peer's, on the last third of the series.

    The first ratio is for `forecast` one step ahead, the second for the baseline that the event
    rule judges by.
    """
    detector, samples = create_detector("hw", STEP), make_samples(values, STEP, START)
    first = len(values) * 2 // 3
    state = detector.run(samples[:first])[1]
    ahead, scores = [], blank_scores(len(values))
    for row in range(first, len(values)):
        ahead.append(detector.forecast(state, samples[row : row + 1])[0, EXPECTED])
        detector.advance(state, samples[row : row + 1], scores[row : row + 1])
    ours, baseline, theirs = (
        np.sqrt(np.mean((forecasts - values[first:]) ** 2))
        for forecasts in (np.array(ahead), scores[first:, EXPECTED], peer[first:])
    )
    return ours / theirs, baseline / theirs


def compare_on_files(folder: Path) -> None:
    ratios = []
    for path in sorted(folder.glob("*.csv*")):
        times, values = np.genfromtxt(path, delimiter=",", skip_header=1, unpack=True)
        if len(values) * STEP >= WEEK and set(np.diff(times)) == {STEP}:
            known = np.isfinite(values)
            values = np.interp(times, times[known], values[known])
            ratios.append(error_ratios(values, statsmodels_forecasts(values)))
    if not ratios:
        raise SystemExit(f"{folder}: no file has a week of rows that are five minutes apart")
    (ahead, baseline), worst = np.median(ratios, axis=0), np.max(ratios, axis=0)[0]
    within = sum(ratio <= 1.02 for ratio, _ in ratios)
    print(
        f"  {len(ratios)} files: median forecast error {ahead:.3f} (worst {worst:.3f}, "
        f"{within} within the target); median baseline error {baseline:.3f}"
    )


def compare_passes(values: Floats) -> None:
    """In turns, so that a busy moment slows the peer and the detectors alike."""
    rounds = [
        [
            time_rrdtool(values),
            *(time_detector(name, given, values) for _, name, given, _ in PASSES),
        ]
        for _ in range(ROUNDS)
    ]
    peer, *passes = np.min(rounds, axis=0)
    print(f"One pass over {POINTS:,} points, from an array to scores and flags in an array.")
    print(f"The peer is one librrd update of a file with HWPREDICT: {peer * 1e3:.1f} ms")
    for (title, _, _, target), ours in zip(PASSES, passes, strict=True):
        goal = (
            f" (target {target}: {'met' if peer / ours >= target else 'missed'})" if target else ""
        )
        print(f"  {title}: {ours * 1e3:.2f} ms, {peer / ours:.1f} times faster{goal}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", nargs="?", type=Path, help="a folder of real series")
    data = parser.parse_args().data
    values = simulate(0.0)
    compare_passes(values)
    print("One call on 16 samples, and the state's size:")
    for name in dict.fromkeys(name for _, name, _, _ in PASSES):
        size = create_detector(name, STEP).new_state().nbytes
        print(f"  {name}: {time_short_call(name, values) * 1e6:.1f} us, {size:,} bytes")
    print(
        "hw's default fit and pass, against statsmodels' (target: 20 times faster).\n"
        "Errors are root mean squares over statsmodels', one step ahead on the last third.\n"
        "The forecast is `forecast()` (target: 1.02). The baseline is the EXPECTED column,\n"
        "which is slow on purpose, so that it does not follow an incident."
    )
    for title, persistence in (("independent noise", 0.0), ("correlated noise", 0.8)):
        values, began = simulate(persistence), time.process_time()
        theirs = statsmodels_forecasts(values)
        speed = (time.process_time() - began) / time_detector("hw", {}, values)
        ahead, baseline = error_ratios(values, theirs)
        print(
            f"  {title}: {speed:,.0f} times faster; forecast error {ahead:.3f}; "
            f"baseline error {baseline:.3f}",
            flush=True,
        )
    if data:
        compare_on_files(data)


if __name__ == "__main__":
    main()
