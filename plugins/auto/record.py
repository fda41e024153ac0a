"""Two weeks' highs and lows. They catch what is too slow or too bursty to stand out as a spike."""

from cython import bint, cfunc, declare, double, longlong, pointer, void
from cython.cimports.libc.math import INFINITY, fabs
from cython.cimports.rrdwrap_plugins.auto.record import (
    MEAN_BLOCKS,
    PENDING_ROOM,
    RECORD_DAYS,
    Breach,
    Extremes,
    Records,
)
from cython.cimports.rrdwrap_plugins.auto.window import slide, window_mean
from cython.cimports.rrdwrap_plugins.shared.views import whole

# A record must be passed by this share of the range, and by this share of the trend.
SAMPLE_MARGIN = declare(double, 0.02)
MEAN_MARGIN = declare(double, 0.05)
TREND_MARGIN = declare(double, 0.25)
# Plain noise sets records too. So a sample within this many jitters of the median needs a further
# share of the range, and a mean needs this many jitters more.
SAMPLE_JITTERS = declare(double, 5.5)
MEAN_JITTERS = declare(double, 0.15)
NOISE_MARGIN = declare(double, 0.1)
# Young records fall easily, so this many blocks, over those seen, are added to the share.
YOUTH = declare(double, 20)


@cfunc
def begin_day(extremes: pointer[Extremes], day: longlong) -> void:
    age: longlong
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


@cfunc
def note(extremes: pointer[Extremes], day: longlong, level: float) -> void:
    today = extremes.daily[day % RECORD_DAYS]
    for up in range(2):
        today[up] = max(today[up], level if up else -level)
        extremes.overall[up] = max(extremes.overall[up], today[up])


@cfunc
def compare(
    extremes: pointer[Extremes], level: float, margin: float, least: float, noise: float
) -> Breach:
    low, high = -extremes.overall[0], extremes.overall[1]
    middle = (low + high) / 2
    side = 1.0 if level > middle else -1.0
    trend = extremes.trend[1 if side > 0 else 0]
    limit = max((0.5 + margin) * (high - low) + TREND_MARGIN * trend + noise, least)
    return Breach(side=side if side * (level - middle) > limit else 0, level=level, middle=middle)


def broken_record(
    records: pointer[Records], value: float, recurs: bint, latest: float, step: float, least: float
) -> Breach:
    """Compare a sample, and the mean of the hour up to it, with the records. Then note them.

    `recurs` says that such spikes come at this time of day. `latest` is the running median.
    """
    per_block = whole(max(1.0, 300 / step))
    block = records.count // per_block
    day = block // 288
    if records.count % (288 * per_block) == 0:
        begin_day(records.samples, day)
        begin_day(records.means, day)
    records.count += 1
    records.total += value
    youth = YOUTH / (block + 1)
    # A finer series has more chances to break a record.
    chances: float = min(per_block, 5)
    margin = chances * SAMPLE_MARGIN + youth
    if recurs or fabs(value - latest) < SAMPLE_JITTERS * records.jitter:
        margin += NOISE_MARGIN
    breach = compare(records.samples, value, margin, least, 0)
    records.jitter += (fabs(value - latest) - records.jitter) / min(records.count, 300)
    note(records.samples, day, value)
    if records.count % per_block:
        return breach
    slide(records.blocks, records.total / per_block, MEAN_BLOCKS)
    records.total = 0
    mean = window_mean(records.blocks)
    if not breach.side:
        margin, noise = chances * MEAN_MARGIN + 2 * youth, MEAN_JITTERS * records.jitter
        breach = compare(records.means, mean, margin, least, noise)
        if breach.side * (value - (breach.middle + mean) / 2) < 0:
            breach.side = 0  # the mean remembers what is already over
    if block >= PENDING_ROOM + MEAN_BLOCKS:
        note(records.means, day, records.pending[block % PENDING_ROOM])
    records.pending[block % PENDING_ROOM] = mean
    return breach
