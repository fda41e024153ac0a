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
    length = wanted.length
    # Longer anomalies get as many calm rows between them.
    rows = random.choice(range(0, ROWS - length + 1, 2 * length - 1), wanted.spikes, replace=False)
    # Flows that enter and leave at one router cross no link.
    flows = random.choice(np.flatnonzero(routing.shares.any(axis=0)), wanted.spikes)
    spiked = loads.copy()
    touched = rows[:, None] + np.arange(length)
    spiked[touched] += wanted.size * routing.shares[:, flows].T[:, None]
    found = diagnose(spiked, first, routing, options)
    detected = [(found[row], flow) for row, flow in zip(rows, flows, strict=True) if row in found]
    sizes = np.array([one["size"] for one, flow in detected if one["flow"] == routing.flows[flow]])
    return [
        len(detected) / wanted.spikes,
        len(sizes) / max(1, len(detected)),
        float(np.abs(sizes / wanted.size - 1).mean()) if len(sizes) else np.nan,
        len(found.keys() - set(touched.flat)) / (ROWS - touched.size),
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
    parser.add_argument("--length", type=int, default=1, help="rows; found only at the first")
    parser.add_argument("--scale", type=float, default=1, help="multiplies the real traffic")
    parser.add_argument("--default-only", action="store_true")
    wanted = parser.parse_args()
    routing = read_routing(wanted.folder / "routing.csv")
    table = np.loadtxt(wanted.folder / "flows.csv.gz", delimiter=",", skiprows=1)
    print("Mean over the seeds, with the worst seed in brackets.\n")
    print("| Fit | Week | Detected | Identified | Size error | Untouched rows alarmed |")
    print("|---|---|---|---|---|---|")
    met = True
    # A week begins every three and a half days, so every other one straddles two.
    for start in range(0, len(table) - ROWS + 1, ROWS // 2):
        part, week = table[start : start + ROWS], f"{1 + start / ROWS:g}"
        loads, first = wanted.scale * part[:, 1:] / STEP @ routing.shares.T, int(part[0, 0])
        for name, options in list(METHODS.items())[: 1 if wanted.default_only else None]:
            seeds = range(start + 1, start + 1 + wanted.seeds)
            results = np.array([trial(loads, first, routing, options, s, wanted) for s in seeds])
            worst = [*results[:, :2].min(axis=0), *np.fmax.reduce(results[:, 2:])]
            print(f"| {name} | {week} | {' | '.join(map(cell, results.T, worst))} |")
            if not options:
                met &= min(worst[:2]) >= 0.9 and worst[2] <= 0.1 and worst[3] <= 0.01
        detected, alarmed = clean_rank_4(loads, routing, wanted.size)
        shares = f"{100 * detected:.1f} % | | | {100 * alarmed:.1f} %"
        print(f"| Rank 4, fitted without spikes | {week} | {shares} |")
    print(f"\n{'Every' if met else 'Not every'} seed meets the default's targets: {TARGETS}.")
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
