"""Times `rrdwrap run` on a simulated fleet, against one `rrdtool -` process that updates it.

    python benchmarks/fleet_speed.py [--files N]... [--everything] [--no-tracks] [--first-run]

A file and its state take about half a megabyte of disk, which is freed at the end.
"""

import argparse
import os
import statistics
import tempfile
from pathlib import Path

from process_cost import Cost
from simulated_fleet import LAYOUTS, Fleet

from rrdwrap.store.database import DATABASE_NAME

IDLE_RUNS = 3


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


def time_fleet(fleet: Fleet, options: argparse.Namespace) -> None:
    files = len(fleet.paths)
    if not options.first_run:
        fleet.copy_state()
    first = fleet.run()
    os.sync()  # or the first run's tracks would still be going to disk during the others
    polls, new = zip(*[(fleet.poll(), fleet.run()) for _ in range(options.runs)], strict=True)
    peer, peer_cpu = (statistics.median(cost[figure] for cost in polls) for figure in (0, 1))
    print(f"  the peer: {peer:.2f} s, CPU {peer_cpu:.2f} s; {polls[-1].wall:.2f} s at midnight")
    report(f"one new row (target {4 if options.everything else 3.5})", list(new), peer, files)
    report("the row at midnight", [new[-1]], peer, files)
    wall, cpu = (statistics.median(cost[figure] for cost in new) for figure in (0, 1))
    shares = f"{new[-1].wall / wall:.1f} times an ordinary run, and {new[-1].cpu / cpu:.1f} in CPU"
    print(f"    that is {shares} (target 2)")
    report("nothing new (target 2)", [fleet.run() for _ in range(IDLE_RUNS)], peer, files)
    if options.first_run:
        report("first run", [first], peer, files)
    if options.cold:
        fleet.evict()
        cold = fleet.poll()
        print(f"  the peer, with nothing cached: {cold.wall:.2f} s, {cold.fetched / 1e6:,.1f} MB")
        report("one new row after that", [fleet.run()], cold.wall, files)
    database = (fleet.state / DATABASE_NAME).stat().st_size / (2 * files)
    track = next((path.stat().st_size for path in fleet.state.glob("tracks/**/*.rrd")), 0)
    print(f"  a series: {database / 1024:.1f} KiB of database, {track / 1024:.0f} KiB of track")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--files", type=int, action="append", help="default: 2000, 10000, 20000")
    parser.add_argument("--layout", choices=LAYOUTS, default="mrtg")
    parser.add_argument("--runs", type=int, default=24, help="24 cover a cycle of saving state")
    parser.add_argument("--folder", help="where to build the fleets")
    for flag, meaning in {
        "--everything": "with a table of names, channels, a digest, reminders and metrics",
        "--no-tracks": "write no tracks",
        "--first-run": "time a first run too, and copy no state to spare it",
        "--cold": "time a run with nothing in the page cache too",
    }.items():
        parser.add_argument(flag, action="store_true", help=meaning)
    options = parser.parse_args()
    for count in options.files or (2000, 10_000, 20_000):
        print(f"{count:,} {options.layout} files of 2 data sources, medians of {options.runs} runs")
        with tempfile.TemporaryDirectory(dir=options.folder) as folder:
            fleet = Fleet(Path(folder), count, options.layout, options.runs)
            fleet.configure(tracks=not options.no_tracks, everything=options.everything)
            time_fleet(fleet, options)


if __name__ == "__main__":
    main()
