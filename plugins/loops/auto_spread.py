"""How far a series usually strays from its forecast for hours at a time, and how far at worst."""

import cython
from cython.cimports.libc.math import fabs
from cython.cimports.rrdwrap_plugins.loops.auto_spread import MISS_ROOM, PEAK_DAYS, Spread
from cython.cimports.rrdwrap_plugins.loops.auto_window import median

# The usual error is part what this hour's has been, and part how much earlier days disagree.
HOURLY = cython.declare(cython.double, 1)
OWN_SHARE = cython.declare(cython.double, 0.6)
DISPERSION_SHARE = cython.declare(cython.double, 0.4)
TAILQ = cython.declare(cython.double, 0.5)
HCLIP = cython.declare(cython.double, 3)


def usual_error(spread: cython.pointer[Spread], hour: cython.int, dispersion: float) -> float:
    around = spread.hourly[(hour + 23) % 24] + spread.hourly[(hour + 1) % 24]
    own = spread.overall * (1 + HOURLY * (around / 4 + spread.hourly[hour] / 2))
    return OWN_SHARE * own + DISPERSION_SHARE * dispersion


def note_miss(
    spread: cython.pointer[Spread], slot: cython.longlong, per_day: cython.longlong, error: float
) -> None:
    """Take a slot's error. Only what lasts counts, so the miss is the median of two hours."""
    errors = cython.declare(cython.double[4])
    spread.misses[slot % MISS_ROOM] = error
    count = cython.cast(cython.int, max(1, per_day // 12))
    for age in range(count):
        errors[age] = spread.misses[(slot - age) % MISS_ROOM]
    spread.miss = median(errors, count)


def note_peak(spread: cython.pointer[Spread], day: cython.longlong, usual: float) -> None:
    """Alerts count here too: what happens on most days is this series' nature."""
    peaks = spread.peaks[1 if spread.miss > 0 else 0]
    peaks[day % PEAK_DAYS] = max(peaks[day % PEAK_DAYS], fabs(spread.miss) / usual)


def learn_spread(
    spread: cython.pointer[Spread], hour: cython.int, rate: float, hourly_rate: float, most: float
) -> None:
    size = fabs(spread.miss)
    spread.overall += rate * (min(size, most) - spread.overall)
    share = min(size / (spread.overall + 1e-4), HCLIP * (1 + spread.hourly[hour]) + 0.1)
    spread.hourly[hour] += hourly_rate * (share - 1 - spread.hourly[hour])


def begin_day(spread: cython.pointer[Spread], day: cython.longlong) -> None:
    known = cython.declare(cython.double[14])
    for side in range(2):
        count: cython.int = 0
        for i in range(PEAK_DAYS):
            if spread.peaks[0][i] or spread.peaks[1][i]:
                known[count] = spread.peaks[side][i]
                count += 1
        if count >= 3:
            median(known, count)
            spread.tails[side] = known[cython.cast(cython.int, (count - 1) * TAILQ)]
    spread.peaks[0][day % PEAK_DAYS] = spread.peaks[1][day % PEAK_DAYS] = 0
