"""The fleet of RRD files that fleet_speed.py times, with its poller and its job."""

import os
import shutil
import sys
import time
from pathlib import Path

import numpy as np
import rrdtool
from process_cost import Cost, measure

from rrdwrap.store import Database
from rrdwrap.times import DAY
from rrdwrap.tracks.track import track_path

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
EVERYTHING = """
[[name_source]]
file = "{folder}/names.csv"

[notify]
textfile = "{folder}/rrdwrap.prom"
report_url = "https://noc.example.org/rrdwrap/"

[[notify.channel]]
name = "pager"
type = "command"
command = ["true"]
severity = "critical"
updates = true
remind = "30m"

[[notify.channel]]
name = "desk"
type = "command"
command = ["true"]
updates = true
digest = "daily"
"""
SPEEDS = "100 Mbit/s", "1 Gbit/s", "10 Gbit/s"
_PAGE_BYTES = 4096


class Fleet:
    """Files with two weeks of history, `runs` updates up to midnight UTC, and one after it."""

    def __init__(self, folder: Path, count: int, layout: str, runs: int) -> None:
        self.folder, self.state, self.config = folder, folder / "state", folder / "rrdwrap.toml"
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

    def configure(self, tracks: bool, everything: bool) -> None:
        settings = "" if tracks else "tracks = false\n"
        self.config.write_text(settings + EVERYTHING.format(folder=self.folder) * everything)
        rows = (
            f"{path.parent.name}/{path.name},{path.parent.name} Gi0/{n} (customer {n}),"
            f"traffic,{SPEEDS[n % len(SPEEDS)]}\n"
            for n, path in enumerate(self.paths)
        )
        (self.folder / "names.csv").write_text("file,name,quantity,capacity\n" + "".join(rows))

    def copy_state(self) -> None:
        """Give each copy of a quiet file what a run has learned from that file, which is quicker.

        The files with an event open are left to the next run, which also names them all.
        """
        self.run(self.paths[:ORIGINALS])
        with Database(self.state, "w") as database, database.transaction():
            busy = {
                row[0] for row in database.query("SELECT file FROM series WHERE episodes != ''")
            }
            for number, path in enumerate(self.paths[ORIGINALS:]):
                if (original := str(self.paths[number % ORIGINALS])) not in busy:
                    self._copy_records(database, original, str(path))
            database.query("UPDATE files SET plan = 0")

    def _copy_records(self, database: Database, original: str, copy: str) -> None:
        for table, key in ("files", "path"), ("series", "file"), ("states", "file"):
            for _, *rest in database.query(f"SELECT * FROM {table} WHERE {key} = ?", original):
                database.query(f"INSERT INTO {table} VALUES (?{', ?' * len(rest)})", copy, *rest)
        for track in Path(track_path(str(self.state), original, "any")).parent.glob("*.rrd"):
            target, data = Path(track_path(str(self.state), copy, track.stem)), track.read_bytes()
            target.parent.mkdir(parents=True, exist_ok=True)
            with open(target, "wb", 0) as file:  # a page at a time, as a run writes it
                for at in range(0, len(data), _PAGE_BYTES):
                    file.write(data[at : at + _PAGE_BYTES])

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

    def run(self, paths: list[Path] | None = None) -> Cost:
        """Its bytecode is cached, as that of an installed package is."""
        python = "env", "-u", "PYTHONDONTWRITEBYTECODE", sys.executable
        cache = f"-Xpycache_prefix={self.folder / 'bytecode'}"
        sources = map(str, paths or [self.folder / "rrd"])
        options = "--state-dir", str(self.state), "--config", str(self.config)
        return measure([*python, cache, "-m", "rrdwrap", "run", *sources, *options])


def _updates(seed: int, times: np.ndarray, layout: str, runs: int) -> list[str]:
    random = np.random.default_rng(seed)
    cycle = 1 + 0.4 * np.sin(2 * np.pi * (times / DAY + random.random()))
    values = 1e6 * cycle[:, None] * random.lognormal(0, 0.08, (len(times), 2))
    if seed == 0:
        values[-runs - DROP_ROWS :] *= 0.1
    if "COUNTER" in LAYOUTS[layout][0]:
        values = np.cumsum(values * STEP, axis=0)
    return [f"{moment}:{a:.0f}:{b:.0f}" for moment, (a, b) in zip(times, values, strict=True)]
