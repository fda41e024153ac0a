"""Draw the picture on each detector's page, and on the forecast's, by the real commands.

    python benchmarks/draw_detector_pages.py [NAME]... [--folder FOLDER]

Each series is generated, to show what its detector is good at.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
import rrdtool

from rrdwrap.columns import Floats
from rrdwrap.times import DAY, HOUR

STEP, MONDAY, DAYS = 300, 1_700_438_400, 42
TIMES = MONDAY + STEP * np.arange(1, DAYS * DAY // STEP + 1)
# Days count from the Monday that the picture begins with. Those before it are learned from.
DAY_NUMBER = (TIMES - MONDAY) / DAY - (DAYS - 7)
HOUR_OF_DAY = TIMES % DAY / HOUR
CYCLE = -np.cos(2 * np.pi * (HOUR_OF_DAY - 2) / 24)
WEEKDAY = DAY_NUMBER % 7 < 5
IMAGES = Path(__file__).parents[1] / "docs" / "images"

Random = np.random.Generator


def during(day: int, hour: float, hours: float, factor: float) -> Floats:
    since = 24 * (DAY_NUMBER - day) - hour
    return np.where((since > 0) & (since <= hours), factor, 1.0)


def noise(random: Random, spread: float) -> Floats:
    return random.lognormal(0, spread, len(TIMES))


def spikes(random: Random, rate: float, low: float, high: float) -> Floats:
    return np.where(random.random(len(TIMES)) < rate, random.uniform(low, high, len(TIMES)), 1)


def traffic(random: Random) -> Floats:
    busy = np.exp(-(((HOUR_OF_DAY - 13.5) / 4.5) ** 2)) * np.where(WEEKDAY, 1, 0.35)
    return (200e6 + 600e6 * busy) * noise(random, 0.04)


def auto(random: Random) -> Floats:
    backup = 450e6 * ((HOUR_OF_DAY > 1) & (HOUR_OF_DAY <= 3)) * noise(random, 0.04)
    return (traffic(random) + backup) * during(3, 10, 6, 0.25)


def plateau(random: Random) -> Floats:
    return 620e6 * noise(random, 0.05) * during(3, 8, 14, 0.45)


def hw(random: Random) -> Floats:
    return traffic(random) * during(2, 9, 8, 0.45)


def dta(random: Random) -> Floats:
    return traffic(random) * spikes(random, 0.03, 0.3, 1.5) * during(3, 9, 9, 0.45)


def ks(random: Random) -> Floats:
    return 0.03 * noise(random, 0.06) * spikes(random, 0.04, 1.3, 3) * during(3, 6, 20, 1.7)


def kalman(random: Random) -> Floats:
    drift = 55 + 18 * np.sin(2 * np.pi * DAY_NUMBER / 9) + 4 * CYCLE
    return drift * noise(random, 0.03) * during(2, 9, 8, 0.55)


def afd(random: Random) -> Floats:
    second_route = (random.random(len(TIMES)) < 0.06) | (during(3, 9, 12, 0) == 0)
    return np.where(second_route, 0.065, 0.04) * noise(random, 0.025)


def burgess(random: Random) -> Floats:
    office = WEEKDAY & (HOUR_OF_DAY > 8) & (HOUR_OF_DAY <= 17)
    return np.where(office, 90, 40) * noise(random, 0.05) * during(5, 9, 8, 3)


def wavelet(random: Random) -> Floats:
    return (500e6 + 110e6 * CYCLE) * noise(random, 0.025) * during(3, 11, 4, 1.7)


# The file's name, which makes the title, and its series.
PAGES: dict[str, tuple[str, Callable[[Random], Floats]]] = {
    "auto": ("traffic", auto),
    "plateau": ("bandwidth", plateau),
    "hw": ("traffic", hw),
    "dta": ("traffic", dta),
    "ks": ("latency", ks),
    "kalman": ("connections", kalman),
    "afd": ("latency", afd),
    "burgess": ("sessions", burgess),
    "wavelet": ("traffic", wavelet),
    "forecast": ("traffic", traffic),
}


def draw(name: str, image: Path, scratch: Path) -> None:
    stem, generate = PAGES[name]
    path = str(scratch / "generated" / f"{stem}.rrd")
    Path(path).parent.mkdir()
    layout = f"DS:value:GAUGE:{2 * STEP}:U:U", f"RRA:AVERAGE:0.5:1:{len(TIMES)}"
    rrdtool.create(path, f"--start={MONDAY}", f"--step={STEP}", *layout)
    rows = zip(TIMES, generate(np.random.default_rng(1)), strict=True)
    rrdtool.update(path, *(f"{time}:{value}" for time, value in rows))
    commands = [
        ["run", path, "--detector", name],
        ["graph", path, "--width=760", "--height=220", "-o", str(image)],
    ]
    if name == "forecast":
        commands = [["forecast", path, "--horizon=7d", "-o", str(image)]]
    for words in commands:
        command = [sys.executable, "-m", "rrdwrap", *words, f"--state-dir={scratch / 'state'}"]
        subprocess.run(command, check=True, env={**os.environ, "TZ": "UTC"})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("names", nargs="*", metavar="NAME", help="by default, every detector")
    parser.add_argument("--folder", type=Path, default=IMAGES)
    options = parser.parse_args()
    if unknown := set(options.names) - set(PAGES):
        parser.error(f"no page for {', '.join(sorted(unknown))}. Choose from {', '.join(PAGES)}")
    options.folder.mkdir(parents=True, exist_ok=True)
    for name in options.names or PAGES:
        with tempfile.TemporaryDirectory() as scratch:
            draw(name, options.folder / f"{name}.png", Path(scratch))


if __name__ == "__main__":
    main()
