"""Two weeks' highs and lows. They catch what is too slow or too bursty to stand out as a spike."""

import cython
from cython.cimports.libc.math import INFINITY
from cython.cimports.rrdwrap_plugins.loops.auto_record import (
    MEAN_SAMPLES,
    RECORD_DAYS,
    Breach,
    Extremes,
    Records,
)
from cython.cimports.rrdwrap_plugins.loops.auto_window import slide, window_mean

# A record must be passed by this share of the range.
SAMPLE_MARGIN = cython.declare(cython.double, 0.04)
MEAN_MARGIN = cython.declare(cython.double, 0.07)
# Young records fall easily, so this many samples, over those seen, are added to the share.
YOUTH = cython.declare(cython.double, 40)


@cython.cfunc
@cython.exceptval(check=False)
def begin_day(extremes: cython.pointer[Extremes], day: cython.longlong) -> cython.void:
    for up in range(2):
        extremes.daily[day % RECORD_DAYS][up] = extremes.overall[up] = -INFINITY
        for earlier in range(min(day, RECORD_DAYS)):
            extremes.overall[up] = max(extremes.overall[up], extremes.daily[earlier][up])


@cython.cfunc
@cython.exceptval(check=False)
def note(extremes: cython.pointer[Extremes], day: cython.longlong, level: float) -> cython.void:
    today = extremes.daily[day % RECORD_DAYS]
    for up in range(2):
        today[up] = max(today[up], level if up else -level)
        extremes.overall[up] = max(extremes.overall[up], today[up])


@cython.cfunc
@cython.exceptval(check=False)
def compare(
    extremes: cython.pointer[Extremes], level: float, margin: float, least: float
) -> Breach:
    low, high = -extremes.overall[0], extremes.overall[1]
    middle = (low + high) / 2
    limit = max((0.5 + margin) * (high - low), least)
    side = 1 if level > middle + limit else -1 if level < middle - limit else 0
    return Breach(side=side, level=level, middle=middle)


def broken_record(
    records: cython.pointer[Records], value: float, per_day: cython.longlong, least: float
) -> Breach:
    """Compare a sample, and the mean that ends with it, with the records. Then note them."""
    count = records.count
    day = count // per_day
    if count % per_day == 0:
        begin_day(cython.address(records.samples), day)
        begin_day(cython.address(records.means), day)
    slide(cython.address(records.window), value, MEAN_SAMPLES)
    mean = window_mean(cython.address(records.window))
    youth = YOUTH / (count + 1)
    breach = compare(cython.address(records.samples), value, SAMPLE_MARGIN + youth, least)
    if not breach.side:
        breach = compare(cython.address(records.means), mean, MEAN_MARGIN + 2 * youth, least)
    note(cython.address(records.samples), day, value)
    if count >= 2 * MEAN_SAMPLES:
        note(cython.address(records.means), day, records.pending[count % MEAN_SAMPLES])
    records.pending[count % MEAN_SAMPLES] = mean
    records.count += 1
    return breach
