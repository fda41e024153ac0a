"""Simulated available bandwidth, after the statistics that the DTA papers report of real paths."""

import math

import numpy as np

from rrdwrap.detector.base import make_samples
from rrdwrap.evaluation.scoring import Case, Window
from rrdwrap.series import Series
from rrdwrap.times import DAY, MINUTE

STEP = 30 * MINUTE
START = 1_704_067_200  # 2024-01-01 00:00 UTC
ROWS_PER_DAY = DAY // STEP
_QUIET_DAYS = 10


def simulated_path(seed: int, days: int = 240) -> Case:
    """One path in Mbit/s and its true events. docs/evidence/comparison.md describes the model."""
    random = np.random.default_rng(seed)
    rows = days * ROWS_PER_DAY
    day = np.arange(rows) / ROWS_PER_DAY
    # Three of the papers' eight fitted paths were Weibull, and the rest Gaussian.
    is_weibull = random.random() < 3 / 8
    noise = random.weibull(random.uniform(3, 10), rows) if is_weibull else random.normal(size=rows)
    # The spread changes from week to week, which is what the papers blame for Plateau's alerts.
    weekly = np.exp(random.normal(0, 0.3, days // 7 + 2))
    spread = random.uniform(0.05, 0.15) * np.interp(day / 7, np.arange(len(weekly)), weekly)
    level = 1 + spread * (noise - noise.mean()) / noise.std()
    # Cottrell et al. saw a marked daily cycle on 3 paths of 30.
    swing = random.uniform(0.15, 0.3) if random.random() < 0.1 else random.uniform(0, 0.05)
    level *= 1 + swing * np.sin(2 * math.pi * (day + random.random()))
    for at in random.integers(rows, size=rows // 60):  # spurious estimates, up to 2 h in a row
        level[at : at + min(4, random.geometric(0.6))] *= random.uniform(0.1, 2.0)
    windows = []
    first = round((_QUIET_DAYS + random.exponential(8)) * ROWS_PER_DAY)
    while (stop := first + _duration(random)) < rows - ROWS_PER_DAY:
        is_drop = random.random() < 0.75
        level[first:stop] *= random.uniform(0.15, 0.5) if is_drop else random.uniform(1.5, 2.0)
        kind = "drop" if is_drop else "rise"
        windows.append(Window(START + first * STEP, START + (stop - 1) * STEP, kind))
        first = stop + round((2 + random.exponential(18)) * ROWS_PER_DAY)
    values = random.uniform(80, 950) * level.clip(0.01)
    values[random.random(rows) < 0.02] = np.nan
    return Case(Series("bandwidth", STEP, make_samples(values, STEP, START)), windows)


def _duration(random: np.random.Generator) -> int:
    """Over six samples, as an event is defined, and under the three days that make it permanent."""
    return int(np.clip(random.lognormal(math.log(26), 0.9), 7, 3 * ROWS_PER_DAY - 1))
