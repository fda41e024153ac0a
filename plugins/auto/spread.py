"""How far a series usually strays from its forecast for hours at a time, and how far at worst."""

import cython
from cython import bint, declare, double, longlong, pointer
from cython.cimports.libc.math import fabs
from cython.cimports.rrdwrap_plugins.auto.spread import MISS_ROOM, PEAK_DAYS, Spread
from cython.cimports.rrdwrap_plugins.auto.window import median
from cython.cimports.rrdwrap_plugins.shared.views import whole

# The usual error is this much the disagreement of earlier days, and the rest past errors.
DISPERSION_SHARE = declare(double, 0.4)
# Of the past errors, the last day's count this much and the week's the rest.
LATE_SHARE = declare(double, 0.7)
HOURLY_DAYS = declare(double, 7)
# The band clears an ordinary day's peak by this factor.
PEAK_MARGIN = declare(double, 1.2)
# Peaks are measured in usual errors plus this, for a series that has none.
LEAST_ERROR = declare(double, 0.01)


def usual_error(
    spread: pointer[Spread], slot: longlong, per_day: longlong, dispersion: float
) -> float:
    hour = slot % per_day * 24 // per_day
    around = spread.hourly[(hour + 23) % 24] + spread.hourly[(hour + 1) % 24]
    past = spread.overall + LATE_SHARE * (spread.lately - spread.overall)
    past *= 1 + around / 4 + spread.hourly[hour] / 2
    return past + DISPERSION_SHARE * (dispersion - past)


def peak_limit(spread: pointer[Spread], up: cython.int, usual: float) -> float:
    return PEAK_MARGIN * spread.tails[up] * (usual + LEAST_ERROR)


def note_miss(spread: pointer[Spread], slot: longlong, per_day: longlong, error: float) -> None:
    """Take a slot's error. Only what lasts counts, so the miss is the median of two hours."""
    errors = declare(double[4])
    spread.errors[slot % MISS_ROOM] = error
    count = whole(max(1, per_day // 12))
    for age in range(count):
        errors[age] = spread.errors[(slot - age) % MISS_ROOM]
    spread.miss = median(errors, count)


def note_peak(spread: pointer[Spread], day: longlong, usual: float) -> None:
    """Alerts count here too: what happens on most days is this series' nature."""
    peaks = spread.peaks[1 if spread.miss > 0 else 0]
    peaks[day % PEAK_DAYS] = max(peaks[day % PEAK_DAYS], fabs(spread.miss) / (usual + LEAST_ERROR))


def learn_spread(
    spread: pointer[Spread],
    slot: longlong,
    per_day: longlong,
    rate: float,
    most: float,
    suspect: bint,
) -> None:
    """Learn from the miss of an accepted slot, counting it as `most` at most."""
    size = fabs(spread.miss)
    spread.overall += rate * (min(size, most) - spread.overall)
    if suspect:  # or the band would widen as fast as the evidence grows
        return
    evened = size / (1 + 0.9 * spread.hourly[slot % per_day * 24 // per_day])
    spread.lately += max(rate, 1.0 / max(per_day, 24)) * (min(evened, most) - spread.lately)


def learn_hour(spread: pointer[Spread], slot: longlong, per_day: longlong) -> None:
    hour = slot % per_day * 24 // per_day
    usual = 1 + spread.hourly[hour]
    seen = min(fabs(spread.miss) / (spread.overall + 1e-4), 3 * usual + 0.1)
    spread.hourly[hour] += 24 / (per_day * HOURLY_DAYS) * (seen - usual)


def begin_day(spread: pointer[Spread], day: longlong) -> None:
    known = declare(double[14])
    for up in range(2):
        count: cython.int = 0
        for i in range(PEAK_DAYS):
            if spread.peaks[0][i] or spread.peaks[1][i]:
                known[count] = spread.peaks[up][i]
                count += 1
        if count >= 3:
            median(known, count)
            spread.tails[up] = known[(count - 1) // 2]
    forget_peaks(spread, day)


def forget_peaks(spread: pointer[Spread], day: longlong) -> None:
    spread.peaks[0][day % PEAK_DAYS] = spread.peaks[1][day % PEAK_DAYS] = 0
