"""RRD files made and updated by the real librrd."""

import math
from pathlib import Path

import numpy as np
import rrdtool

from rrdwrap.times import DAY

MONDAY = 1_700_438_400  # 2023-11-20 00:00 UTC
STEP = 300
ROWS_PER_DAY = DAY // STEP
SMALL = ("AVERAGE:0.5:1:600", "AVERAGE:0.5:6:700")
LONG = ("AVERAGE:0.5:1:10000",)
MUNIN = tuple(
    f"{function}:0.5:{size}"
    for function in ("AVERAGE", "MIN", "MAX")
    for size in ("1:576", "6:432", "24:540", "288:450")
)


def make_rrd(path, values=(), *, start=MONDAY, step=STEP, sources=("value",), archives=LONG):
    """Create a file whose first row is stamped start + step. A source is a name or a DS spec."""
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    specs = [name if ":" in name else f"{name}:GAUGE:{2 * step}:U:U" for name in sources]
    rrdtool.create(
        str(path),
        f"--start={start}",
        f"--step={step}",
        *(f"DS:{spec}" for spec in specs),
        *(f"RRA:{archive}" for archive in archives),
    )
    extend(path, values, step=step)
    return Path(path)


def extend(path, values, *, step=STEP):
    """Add one update a step. Rows are numbers or sequences of them; NaN is unknown."""
    last = rrdtool.last(str(path))
    updates = [
        ":".join([str(last + step * (index + 1)), *map(_cell, np.atleast_1d(row).tolist())])
        for index, row in enumerate(values)
    ]
    if updates:
        rrdtool.update(str(path), *updates)
    return last + step * len(updates)


def _cell(value):
    return "U" if math.isnan(value) else repr(value)


def noisy(rows, level=100.0, spread=0.02, seed=1):
    """A flat series with Gaussian noise."""
    return level * (1 + spread * np.random.default_rng(seed).standard_normal(rows))


def with_outage(days=5, hours=6, after_hours=12, factor=0.2, seed=1):
    """Good days, an outage, and a recovery. Returns the values and the outage's slice."""
    outage = slice(days * ROWS_PER_DAY, days * ROWS_PER_DAY + hours * 12)
    values = noisy(outage.stop + after_hours * 12, seed=seed)
    values[outage] *= factor
    return values, outage


def row_time(index, start=MONDAY, step=STEP):
    """The stamp of the row that `make_rrd` gave to values[index]."""
    return start + step * (index + 1)
