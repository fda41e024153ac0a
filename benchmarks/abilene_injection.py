"""Repeats Lakhina, Crovella and Diot's injection experiment on the Abilene backbone.

    python benchmarks/abilene_injection.py DATA_FOLDER [--spikes 100] [--seeds 5] [--size 2e7]

The folder holds routing.csv, and flows.csv.gz with a timestamp and each flow's bytes per five
minutes. For each week and seed, the spikes go into the link loads (flows times routing), those go
into RRD files, and the real `rrdwrap diagnose` is run on them. So the spikes are in the fit, along
with the week's own anomalies, and nothing is learned from any other week.
"""

import argparse
import json
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from rrdwrap.columns import Floats
from rrdwrap.network import read_routing
from rrdwrap.network.fit import fit_plain
from rrdwrap.network.routing import Routing
from rrdwrap.rrd.writer import write_table
from rrdwrap.times import WEEK

STEP = 300
ROWS = WEEK // STEP
METHODS = {
    "Default": [],
    "`--every-row`": ["--every-row"],
    "`--rank 4`": ["--rank", "4"],
    "`--rank 3sigma`": ["--rank", "3sigma"],
}
TARGETS = "at least 90 % detected and identified, at most 10 % size error and 1 % alarmed"


def diagnose(loads: Floats, first: int, routing: Routing, options: list[str]) -> dict[int, Any]:
    """The command's findings for these link loads, by row."""
    with tempfile.TemporaryDirectory() as folder:
        for name, values in zip(routing.links, loads.T, strict=True):
            write_table(f"{folder}/{name}.rrd", STEP, ["bytes"], first, values[:, None].copy())
        command = [sys.executable, "-m", "rrdwrap", "diagnose", folder, "--routing", routing.path]
        output = subprocess.check_output([*command, "--format", "json", *options])
    return {(found["time"] - first) // STEP: found for found in json.loads(output)}


def trial(
    loads: Floats, first: int, routing: Routing, options: list[str], seed: int, wanted: Any
) -> list[float]:
    """The shares detected and identified, the mean size error, and the share of others alarmed."""
    random = np.random.default_rng(seed)
    rows = random.choice(ROWS, wanted.spikes, replace=False)
    # Flows that enter and leave at one router cross no link.
    flows = random.choice(np.flatnonzero(routing.shares.any(axis=0)), wanted.spikes)
    spiked = loads.copy()
    spiked[rows] += wanted.size * routing.shares[:, flows].T
    found = diagnose(spiked, first, routing, options)
    detected = [(found[row], flow) for row, flow in zip(rows, flows, strict=True) if row in found]
    sizes = np.array([one["size"] for one, flow in detected if one["flow"] == routing.flows[flow]])
    return [
        len(detected) / wanted.spikes,
        len(sizes) / max(1, len(detected)),
        float(np.abs(sizes / wanted.size - 1).mean()) if len(sizes) else np.nan,
        (len(found) - len(detected)) / (ROWS - wanted.spikes),
    ]


def clean_rank_4(loads: Floats, routing: Routing, size: float) -> tuple[float, float]:
    """The plain fit at its best: fitted without spikes, and tried on every flow at every row."""
    model = fit_plain(loads, 4)
    paths = [path for path in routing.shares.T if path.any()]
    detected = np.mean([model.spe(loads + size * path) > model.q for path in paths])
    return float(detected), float(np.mean(model.spe(loads) > model.q))


def cell(shares: Floats, worst: float) -> str:
    return "" if np.isnan(worst) else f"{100 * np.nanmean(shares):.1f} % ({100 * worst:.1f})"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--spikes", type=int, default=100, help="in each week")
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--size", type=float, default=2e7, help="bytes/s")
    parser.add_argument("--default-only", action="store_true")
    wanted = parser.parse_args()
    routing = read_routing(wanted.folder / "routing.csv")
    table = np.loadtxt(wanted.folder / "flows.csv.gz", delimiter=",", skiprows=1)
    print("Mean over the seeds, with the worst seed in brackets.\n")
    print("| Fit | Week | Detected | Identified | Size error | Untouched rows alarmed |")
    print("|---|---|---|---|---|---|")
    met = True
    for week in range(len(table) // ROWS):
        part = table[week * ROWS : (week + 1) * ROWS]
        loads, first = part[:, 1:] / STEP @ routing.shares.T, int(part[0, 0])
        for name, options in list(METHODS.items())[: 1 if wanted.default_only else None]:
            seeds = range(100 * week + 1, 100 * week + 1 + wanted.seeds)
            results = np.array([trial(loads, first, routing, options, s, wanted) for s in seeds])
            worst = [*results[:, :2].min(axis=0), *np.fmax.reduce(results[:, 2:])]
            print(f"| {name} | {week + 1} | {' | '.join(map(cell, results.T, worst))} |")
            if not options:
                met &= min(worst[:2]) >= 0.9 and worst[2] <= 0.1 and worst[3] <= 0.01
        detected, alarmed = clean_rank_4(loads, routing, wanted.size)
        shares = f"{100 * detected:.1f} % | | | {100 * alarmed:.1f} %"
        print(f"| Rank 4, fitted without spikes | {week + 1} | {shares} |")
    print(f"\nThe default {'meets' if met else 'misses'} the targets for every seed: {TARGETS}.")
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
