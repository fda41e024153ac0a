"""Two weeks' highs and lows. They catch what is too slow or too bursty to stand out as a spike."""

import cython
from cython.cimports.libc.math import INFINITY, fabs
from cython.cimports.rrdwrap_plugins.loops.auto_record import (
    MEAN_BLOCKS,
    PENDING_ROOM,
    RECORD_DAYS,
    Breach,
    Extremes,
    Records,
)
from cython.cimports.rrdwrap_plugins.loops.auto_window import slide, window_mean

# A record must be passed by this share of the range, and by this share of the trend.
SAMPLE_MARGIN = cython.declare(cython.double, 0.02)
MEAN_MARGIN = cython.declare(cython.double, 0.05)
TREND_MARGIN = cython.declare(cython.double, 0.25)
# Plain noise sets records too. So a sample within this many jitters of the median needs a further
# share of the range, and a mean needs this many jitters more.
SAMPLE_JITTERS = cython.declare(cython.double, 5.5)
MEAN_JITTERS = cython.declare(cython.double, 0.15)
NOISE_MARGIN = cython.declare(cython.double, 0.1)
# Young records fall easily, so this many blocks, over those seen, are added to the share.
YOUTH = cython.declare(cython.double, 20)


@cython.cfunc
@cython.exceptval(check=False)
def begin_day(extremes: cython.pointer[Extremes], day: cython.longlong) -> cython.void:
    age: cython.longlong
    for up in range(2):
        extremes.daily[day % RECORD_DAYS][up] = first = second = older = -INFINITY
        for age in range(1, min(day + 1, RECORD_DAYS)):
            level = extremes.daily[(day - age) % RECORD_DAYS][up]
            if age > min(7, (day + 1) // 2):
                older = max(older, level)
            else:
                first, second = max(first, level), max(second, min(first, level))
        extremes.overall[up] = max(first, older)
        extremes.trend[up] = second - older if second > older > -INFINITY else 0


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
    extremes: cython.pointer[Extremes], level: float, margin: float, least: float, noise: float
) -> Breach:
    low, high = -extremes.overall[0], extremes.overall[1]
    middle = (low + high) / 2
    side = 1.0 if level > middle else -1.0
    trend = extremes.trend[1 if side > 0 else 0]
    limit = max((0.5 + margin) * (high - low) + TREND_MARGIN * trend + noise, least)
    return Breach(side=side if side * (level - middle) > limit else 0, level=level, middle=middle)


def broken_record(
    records: cython.pointer[Records],
    value: float,
    recurs: cython.bint,
    latest: float,
    step: float,
    least: float,
) -> Breach:
    """Compare a sample, and the mean of the hour up to it, with the records. Then note them.

    `recurs` says that such spikes come at this time of day. `latest` is the running median.
    """
    per_block = cython.cast(cython.longlong, max(1.0, 300 / step))
    block = records.count // per_block
    day = block // 288
    if records.count % (288 * per_block) == 0:
        begin_day(cython.address(records.samples), day)
        begin_day(cython.address(records.means), day)
    records.count += 1
    records.total += value
    youth = YOUTH / (block + 1)
    # A finer series has more chances to break a record.
    chances: float = min(per_block, 5)
    margin = chances * SAMPLE_MARGIN + youth
    if recurs or fabs(value - latest) < SAMPLE_JITTERS * records.jitter:
        margin += NOISE_MARGIN
    breach = compare(cython.address(records.samples), value, margin, least, 0)
    records.jitter += (fabs(value - latest) - records.jitter) / min(records.count, 300)
    note(cython.address(records.samples), day, value)
    if records.count % per_block:
        return breach
    slide(cython.address(records.blocks), records.total / per_block, MEAN_BLOCKS)
    records.total = 0
    mean = window_mean(cython.address(records.blocks))
    if not breach.side:
        margin, noise = chances * MEAN_MARGIN + 2 * youth, MEAN_JITTERS * records.jitter
        breach = compare(cython.address(records.means), mean, margin, least, noise)
        if breach.side * (value - (breach.middle + mean) / 2) < 0:
            breach.side = 0  # the mean remembers what is already over
    if block >= PENDING_ROOM + MEAN_BLOCKS:
        note(cython.address(records.means), day, records.pending[block % PENDING_ROOM])
    records.pending[block % PENDING_ROOM] = mean
    return breach
