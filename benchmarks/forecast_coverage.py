"""Measures how many of the next day's real values fall within the forecast's band.

    python benchmarks/forecast_coverage.py FOLDER...

Each folder holds `timestamp,value` tables. Each table is imported, and forecast from up to five
times spread over all but its first four days.
"""

import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from rrdwrap.analysis.forecast import forecast
from rrdwrap.config import Config
from rrdwrap.errors import FileError
from rrdwrap.rrd.writer import write_table
from rrdwrap.sources.finding import open_source
from rrdwrap.tables import read_table
from rrdwrap.tables.measurements import read_measurements
from rrdwrap.tables.resampling import regularise
from rrdwrap.times import DAY

ORIGINS, MOST_DAYS = 5, 40


def coverages(path: Path) -> Iterator[float]:
    """For each forecast, the share of the next day's known values that its band holds."""
    table, config = read_table(path), Config()
    grid = regularise(table, read_measurements(table), None, None)
    day = DAY // grid.step
    rows = grid.rows[: MOST_DAYS * day, :1].copy()
    if len(rows) < 5 * day:
        return
    with tempfile.TemporaryDirectory() as folder:
        write_table(f"{folder}/a.rrd", grid.step, ["value"], grid.first, rows)
        with open_source(f"{folder}/a.rrd", config) as rrd:
            for row in np.linspace(4 * day, len(rows) - day - 1, ORIGINS, dtype=int).tolist():
                try:
                    found = forecast(rrd, config.plan(rrd)[0], DAY, grid.first + row * grid.step)
                except FileError:
                    continue
                values = rows[row + 1 : row + 1 + day, 0]
                inside = (found.band[:day, 1] <= values) & (values <= found.band[:day, 2])
                if (known := np.isfinite(values)).any():
                    yield float(inside[known].mean())


def main() -> None:
    print("| Data | Forecasts | Values within the band | In the worst tenth of forecasts |")
    print("|---|---|---|---|")
    for folder in map(Path, sys.argv[1:]):
        shares = [share for path in sorted(folder.rglob("*.csv*")) for share in coverages(path)]
        mean, worst = 100 * np.mean(shares), 100 * np.quantile(shares, 0.1)
        print(f"| {folder.name} | {len(shares)} | {mean:.1f} % | under {worst:.0f} % |")


if __name__ == "__main__":
    main()
