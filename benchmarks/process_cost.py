"""Measures what a command costs.

Linux counts the peak memory of a process towards that of any command which it starts. So the
command is started by a small process, which runs this file, and not by the benchmark.
"""

import json
import os
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple


class Cost(NamedTuple):
    """Of a process and its children. `dirtied` and `fetched` are the bytes of whole pages."""

    wall: float
    cpu: float
    memory: int
    written: int
    dirtied: int
    fetched: int


def measure(command: list[str], feed: Path | str = os.devnull) -> Cost:
    with open(feed) as lines:
        figures = subprocess.check_output([sys.executable, __file__, *command], stdin=lines)
    return Cost(*json.loads(figures))


def _cost(command: list[str]) -> Cost:
    written, began = _bytes_written(), time.perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    _, process.returncode, usage = os.wait4(process.pid, 0)
    wall = time.perf_counter() - began
    if process.returncode:
        raise SystemExit(f"{command} failed")
    cpu, written = usage.ru_utime + usage.ru_stime, _bytes_written() - written
    dirtied, fetched = usage.ru_oublock * 512, usage.ru_inblock * 512
    return Cost(wall, cpu, usage.ru_maxrss * 1024, written, dirtied, fetched)


def _bytes_written() -> int:
    return int(Path("/proc/self/io").read_text().split("wchar:")[1].split()[0])


if __name__ == "__main__":
    print(json.dumps(_cost(sys.argv[1:])))
