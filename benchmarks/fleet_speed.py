"""Times `rrdwrap run` on a simulated fleet, against one `rrdtool -` process that updates it.

    python benchmarks/fleet_speed.py [--files N]... [--layout mrtg|plain] [--runs N] [--folder DIR]

A file and its state take about half a megabyte of disk, which is freed at the end.
"""

import argparse
import os
import shutil
import statistics
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import rrdtool
from process_cost import Cost, measure

from rrdwrap.store.database import DATABASE_NAME
from rrdwrap.times import DAY

STEP, HISTORY = 300, 14 * DAY
# Files are copies of this many different ones, of which the first has just lost most of its level.
ORIGINALS, DROP_ROWS = 50, 48
FILES_A_FOLDER = 20
LAYOUTS = {
    "mrtg": [
        *(f"DS:{name}:COUNTER:600:0:U" for name in ("ds0", "ds1")),
        *(f"RRA:{cf}:0.5:{steps}:800" for cf in ("AVERAGE", "MAX") for steps in (1, 6, 24, 288)),
    ],
    "plain": ["DS:in:GAUGE:600:U:U", "DS:out:GAUGE:600:U:U", "RRA:AVERAGE:0.5:1:4032"],
}


class Fleet:
    """Files with two weeks of history, `runs` updates up to midnight UTC, and one after it."""

    def __init__(self, folder: Path, count: int, layout: str, runs: int) -> None:
        self.folder, self.state = folder, folder / "state"
        midnight = (int(time.time()) - STEP) // DAY * DAY
        times = np.arange(midnight - HISTORY - runs * STEP, midnight + STEP + 1, STEP)
        self.updates = [_updates(seed, times, layout, runs + 1) for seed in range(ORIGINALS)]
        self.row = len(times) - runs - 1
        self.paths = [folder / f"rrd/host{n // FILES_A_FOLDER}/port{n}.rrd" for n in range(count)]
        for number, path in enumerate(self.paths):
            path.parent.mkdir(parents=True, exist_ok=True)
            if number < ORIGINALS:
                start = f"--start={times[0] - STEP}"
                rrdtool.create(str(path), start, f"--step={STEP}", *LAYOUTS[layout])
                rrdtool.update(str(path), *self.updates[number][: self.row])
            else:
                shutil.copyfile(self.paths[number % ORIGINALS], path)

    def poll(self) -> Cost:
        """The peer: give every file its next row."""
        lines = (
            f"update {path} {self.updates[number % ORIGINALS][self.row]}\n"
            for number, path in enumerate(self.paths)
        )
        (self.folder / "updates").write_text("".join(lines))
        self.row += 1
        return measure(["rrdtool", "-"], self.folder / "updates")

    def evict(self) -> None:
        """Drop the sources and the state from the page cache."""
        os.sync()
        for path in filter(Path.is_file, self.folder.rglob("*")):
            with open(path, "rb") as file:
                os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)

    def run(self) -> Cost:
        command = [sys.executable, "-m", "rrdwrap", "run", str(self.folder / "rrd")]
        return measure([*command, "--state-dir", str(self.state)])


def _updates(seed: int, times: np.ndarray, layout: str, runs: int) -> list[str]:
    random = np.random.default_rng(seed)
    cycle = 1 + 0.4 * np.sin(2 * np.pi * (times / DAY + random.random()))
    values = 1e6 * cycle[:, None] * random.lognormal(0, 0.08, (len(times), 2))
    if seed == 0:
        values[-runs - DROP_ROWS :] *= 0.1
    if "COUNTER" in LAYOUTS[layout][0]:
        values = np.cumsum(values * STEP, axis=0)
    return [f"{moment}:{a:.0f}:{b:.0f}" for moment, (a, b) in zip(times, values, strict=True)]


def report(title: str, costs: list[Cost], peer: float, files: int) -> None:
    walls = [cost.wall for cost in costs]
    wall, cpu, _, written, dirtied, fetched = map(statistics.median, zip(*costs, strict=True))
    print(
        f"  {title}: {wall:.2f} s, {wall / peer:.1f} times the peer (worst {max(walls) / peer:.1f})"
        f"; {wall / files * 1e6:,.0f} us a file; CPU {cpu:.2f} s"
        f"; {max(cost.memory for cost in costs) / 1e6:.0f} MB of memory"
        f"; {written / 1e6:,.1f} MB written, {dirtied / 1e6:,.1f} MB of pages dirtied"
        f", {fetched / 1e6:,.1f} MB read from disk",
        flush=True,
    )


def time_fleet(fleet: Fleet, runs: int) -> None:
    files = len(fleet.paths)
    first = fleet.run()
    os.sync()  # or the first run's tracks would still be going to disk during the others
    rounds = [(fleet.poll(), fleet.run(), fleet.run()) for _ in range(runs)]
    polls, new, idle = map(list, zip(*rounds, strict=True))
    peer = statistics.median(cost.wall for cost in polls)
    print(f"  the peer: {peer:.2f} s, and {polls[-1].wall:.2f} s for the row at midnight")
    report("one new row (target 5)", new, peer, files)
    report("the row at midnight (target 5)", new[-1:], peer, files)
    report("nothing new (target 2)", idle, peer, files)
    report("first run", [first], peer, files)
    fleet.evict()
    cold = fleet.poll()
    print(f"  the peer, with nothing cached: {cold.wall:.2f} s, {cold.fetched / 1e6:,.1f} MB read")
    report("one new row after that", [fleet.run()], cold.wall, files)
    database = (fleet.state / DATABASE_NAME).stat().st_size / (2 * files)
    track = next((fleet.state / "tracks").rglob("*.rrd")).stat().st_size
    print(f"  a series: {database / 1024:.1f} KiB of database, {track / 1024:.0f} KiB of track")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--files", type=int, action="append", help="default: 2000, 10000, 20000")
    parser.add_argument("--layout", choices=LAYOUTS, default="mrtg")
    parser.add_argument("--runs", type=int, default=24, help="24 cover a cycle of saving state")
    parser.add_argument("--folder", help="where to build the fleets")
    options = parser.parse_args()
    for count in options.files or (2000, 10_000, 20_000):
        print(f"{count:,} {options.layout} files of 2 data sources, medians of {options.runs} runs")
        with tempfile.TemporaryDirectory(dir=options.folder) as folder:
            time_fleet(Fleet(Path(folder), count, options.layout, options.runs), options.runs)


if __name__ == "__main__":
    main()
