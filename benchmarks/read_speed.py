"""Times reading a week of an RRD file into NumPy, against the bindings' `fetch`.

python benchmarks/read_speed.py
"""

import tempfile
import timeit
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import rrdtool

from rrdwrap.columns import Floats
from rrdwrap.rrd import open_rrd
from rrdwrap.times import WEEK

STEP, END = 300, 1_700_438_400
ROUNDS, CALLS = 15, 100


def make_file(path: str, sources: int) -> None:
    """Two weeks of room and three of updates, so that the ring has wrapped."""
    times = range(END - 3 * WEEK, END + 1, STEP)
    specs = [f"DS:ds{number}:GAUGE:600:U:U" for number in range(sources)]
    archive = f"RRA:AVERAGE:0.5:1:{2 * WEEK // STEP}"
    rrdtool.create(path, f"--start={times[0] - STEP}", f"--step={STEP}", *specs, archive)
    values = np.random.default_rng(1).random((len(times), sources))
    rows = zip(times, *values.T, strict=True)
    rrdtool.update(path, *(":".join(map(str, row)) for row in rows))


def ours(path: str) -> Floats:
    with open_rrd(path) as rrd:
        return rrd.fetch(rrd.header.archives[0], END - WEEK + 1, END).values


def fetch(path: str) -> list[tuple[float, ...]]:
    return rrdtool.fetch(path, "AVERAGE", f"--start={END - WEEK}", f"--end={END - 1}")[2]


def fetch_array(path: str) -> Floats:
    return np.array(fetch(path), dtype=np.float64)


def best_seconds(reads: list[Callable[[], object]]) -> Floats:
    """In turns, so that a busy moment slows all alike."""
    rounds = [[timeit.timeit(read, number=CALLS) for read in reads] for _ in range(ROUNDS)]
    return np.min(rounds, axis=0) / CALLS


def main() -> None:
    print("Opening a file and reading a week of 5-minute rows (target: 10 times faster)")
    with tempfile.TemporaryDirectory() as folder:
        for sources in 1, 2, 20:
            path = str(Path(folder, f"{sources}.rrd"))
            make_file(path, sources)
            np.testing.assert_array_equal(ours(path), fetch_array(path))
            reads = [partial(read, path) for read in (ours, fetch_array, fetch)]
            own, array, bare = best_seconds(reads)
            print(
                f"  {sources} data sources: {own * 1e6:.1f} us, {array / own:.0f} times faster "
                f"than `fetch` into an array, and {bare / own:.0f} times faster than `fetch` alone"
            )


if __name__ == "__main__":
    main()
