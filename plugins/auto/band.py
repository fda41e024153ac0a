"""The band for a slot: the widest of several limits, each a reason why a level is no news."""

import cython
from cython import bint, cfunc, declare, double, longlong, pointer, void
from cython.cimports.libc.math import INFINITY
from cython.cimports.rrdwrap_plugins.auto.band import (
    DAILY_PEAKS,
    LEAST_CHANGE,
    NEW_KIND_OF_DAY,
    RECURRENCE,
    USUAL_ERROR,
    USUAL_RANGE,
    Band,
)
from cython.cimports.rrdwrap_plugins.auto.baseline import Baseline
from cython.cimports.rrdwrap_plugins.auto.forecast import aimlessness
from cython.cimports.rrdwrap_plugins.auto.habits import held_on_day, like_days, recurring_levels
from cython.cimports.rrdwrap_plugins.auto.history import History, is_weekend
from cython.cimports.rrdwrap_plugins.auto.scale import least_change
from cython.cimports.rrdwrap_plugins.auto.spread import peak_limit

# The band clears a level that recurs by this share of the noise.
HABIT_MARGIN = declare(double, 0.1)
# A first weekday may be busier than the weekend by this many of the weekend's daily swings.
WEEKDAY_SWINGS = declare(double, 3)
# A day whose swing is less than this share of the band has no cycle.
FLAT_SHARE = declare(double, 0.3)


@cfunc
def widen(band: pointer[Band], up: cython.int, limit: float, reason: float) -> void:
    if limit > band.limits[up]:
        band.limits[up], band.reasons[up] = limit, reason


@cfunc
def allow_for_new_day(band: pointer[Band], history: pointer[History]) -> void:
    """A first weekend may be as quiet as the night, and a first weekday far busier than it."""
    day = history.slot // history.per_day
    lowest = -held_on_day(history, day - 1, -1)
    if lowest == INFINITY:
        return
    if is_weekend(day):
        widen(band, 0, band.centre - lowest, NEW_KIND_OF_DAY)
    else:
        swing = held_on_day(history, day - 1, 1) - lowest - band.noise[1]
        widen(band, 1, WEEKDAY_SWINGS * swing, NEW_KIND_OF_DAY)


@cfunc
def was_flat(history: pointer[History], noise: float) -> bint:
    """On the last weekday. A series with no daily cycle is unlikely to have a weekly one."""
    day: longlong = history.slot // history.per_day - 1
    while is_weekend(day):
        day -= 1
    swing = held_on_day(history, day, 1) + held_on_day(history, day, -1)
    return -INFINITY < swing < FLAT_SHARE * noise


def set_band(band: pointer[Band], b: pointer[Baseline], change: float, spreads: float) -> None:
    history, scale = b.history, b.scale
    recurring_levels(history, band.habits)
    band.centre = b.forecast.centre
    aimless = aimlessness(b.forecast)
    for up in range(2):
        side = 2.0 * up - 1
        band.limits[up] = least_change(scale, b.grain, band.centre, side, change)
        band.reasons[up] = LEAST_CHANGE
        widen(band, up, spreads * b.usual, USUAL_ERROR)
        widen(band, up, peak_limit(b.spread, up, b.usual), DAILY_PEAKS)
        if aimless:
            widen(band, up, aimless * (b.often_held[up] - side * band.centre), USUAL_RANGE)
        band.noise[up] = band.limits[up]
        # The end of a drift is a return to the pattern, so the pattern is always inside the band.
        habit = max(band.habits[up], side * b.forecast.blend) - side * band.centre
        widen(band, up, habit + HABIT_MARGIN * band.noise[up], RECURRENCE)
    seen = like_days(history)
    band.untried = seen < 2 and not was_flat(history, min(band.noise[0], band.noise[1]))
    if not seen:
        allow_for_new_day(band, history)
