"""What is normal for a series, learned a slot at a time, and the band that it gives."""

import cython
from cython.cimports.libc.math import NAN, fabs, isnan
from cython.cimports.rrdwrap_plugins.loops.auto_baseline import (
    DAILY_PEAKS,
    LEAST_CHANGE,
    NEW_KIND_OF_DAY,
    RECURRENCE,
    USUAL_ERROR,
    Band,
    Baseline,
)
from cython.cimports.rrdwrap_plugins.loops.auto_forecast import follow, grade, predict, restart
from cython.cimports.rrdwrap_plugins.loops.auto_history import (
    HISTORY_ROOM,
    History,
    begin_slot,
    flag_at,
    is_weekend,
    level_at,
    like_days,
    recurring_level,
    store,
)
from cython.cimports.rrdwrap_plugins.loops.auto_scale import (
    fit_scale,
    from_log,
    least_change,
    to_log,
)
from cython.cimports.rrdwrap_plugins.loops.auto_spread import (
    begin_day,
    learn_spread,
    note_miss,
    note_peak,
    usual_error,
)

MEMORY_DAYS = cython.declare(cython.double, 7)
# One slot teaches no more than this many usual errors, plus a little on the log scale.
MOST_ERRORS = cython.declare(cython.double, 3)
LITTLE = cython.declare(cython.double, 0.03)
# The band clears an ordinary day's peak by this factor, and a habit by this share of the noise.
PEAK_MARGIN = cython.declare(cython.double, 1.3)
HABIT_MARGIN = cython.declare(cython.double, 0.3)
# After a larger shift than this on the log scale, the old pattern says nothing of the new.
LARGEST_CARRIED = cython.declare(cython.double, 2)
PFLOOR = cython.declare(cython.double, 0.01)
RECUR = cython.declare(cython.double, 1)
HDAYS = cython.declare(cython.double, 7)


def start(b: cython.pointer[Baseline], slot: cython.longlong, per_day: cython.longlong) -> None:
    b.history.per_day = per_day
    begin_slot(cython.address(b.history), slot)


def learn(b: cython.pointer[Baseline], mean: float, flag: float, suspect: cython.bint) -> None:
    """Take the mean of the slot that has ended. As in DTA, only accepted slots set the baseline."""
    history, spread = cython.address(b.history), cython.address(b.spread)
    forecast = cython.address(b.forecast)
    per_day = history.per_day
    level = NAN if isnan(mean) else to_log(cython.address(b.scale), mean)
    store(history, history.slot, level, flag)
    if isnan(level):
        return
    if b.learned == 0:
        restart(forecast, level)
        b.learned = 1
        return
    note_miss(spread, history.slot, per_day, level - forecast.centre)
    if b.learned > per_day:
        note_peak(spread, history.slot // per_day, b.usual + PFLOOR)
    if flag:
        forecast.drift *= 1 - min(1.0, 2.0 / per_day)
        return
    b.learned += 1
    # The first day had no pattern to go by, so its errors soon give way.
    weight = b.learned - 1 if b.learned <= per_day else b.learned - 0.9 * per_day
    rate = 1 / min(max(weight, 1.0), MEMORY_DAYS * per_day)
    most = MOST_ERRORS * spread.overall + LITTLE * (10 if b.learned < 2 * per_day else 1)
    hourly_rate = 24.0 / per_day / HDAYS if b.learned > per_day >= 24 else 0
    learn_spread(spread, history.slot % per_day * 24 // per_day, rate, hourly_rate, most)
    grade(forecast, history, level, rate, most)
    if not suspect or b.learned <= per_day:
        follow(forecast, history, b.learned, most)


@cython.cfunc
@cython.exceptval(check=False)
def refit_scale(b: cython.pointer[Baseline]) -> cython.void:
    """Fit the scale to the last week, and convert what has been learned if it is far off."""
    history, old = cython.address(b.history), cython.address(b.scale)
    above = below = count = 0.0
    for slot in range(history.slot - 7 * history.per_day, history.slot):
        level = level_at(history, slot)
        if not isnan(level) and not flag_at(history, slot):
            value = from_log(old, level)
            above += max(value, 0.0)
            below += max(-value, 0.0)
            count += 1
    if above + below <= 1e-3 * count * old.knee:
        return
    two_sided = min(1.0, max(0.0, 10 * min(above, below) / (above + below) - 0.2))
    new = fit_scale((above + below) / count, two_sided)
    if 0.7 < new.knee / old.knee < 1.4:
        return
    for i in range(HISTORY_ROOM):
        if not isnan(history.levels[i]):
            value = from_log(old, history.levels[i] + history.base)
            history.levels[i] = to_log(cython.address(new), value)
    history.base = 0
    b.forecast.flat = to_log(cython.address(new), from_log(old, b.forecast.flat))
    b.now.centre = to_log(cython.address(new), from_log(old, b.now.centre))
    b.scale = new


@cython.cfunc
@cython.exceptval(check=False)
def furthest_yesterday(history: cython.pointer[History], side: float, furthest: float) -> float:
    """The highest (`side` 1) or lowest (-1) level of yesterday that held for three slots."""
    midnight = history.slot - history.slot % history.per_day
    for slot in range(midnight - history.per_day, midnight):
        held = level_at(history, slot) + level_at(history, slot - 1) + level_at(history, slot - 2)
        if side * held / 3 > side * furthest and not flag_at(history, slot - 1):
            furthest = held / 3
    return furthest


@cython.cfunc
@cython.exceptval(check=False)
def widen(band: cython.pointer[Band], up: cython.int, limit: float, reason: float) -> cython.void:
    if limit > band.limits[up]:
        band.limits[up], band.reasons[up] = limit, reason


def set_band(
    b: cython.pointer[Baseline], slot: cython.longlong, change: float, spreads: float
) -> None:
    """Begin a slot, and work out its band."""
    history, band = cython.address(b.history), cython.address(b.now)
    per_day = history.per_day
    new_day = slot // per_day > history.slot // per_day
    begin_slot(history, slot)
    if new_day:
        begin_day(cython.address(b.spread), slot // per_day)
    if new_day or b.learned in (4, per_day):
        refit_scale(b)
    predict(cython.address(b.forecast), history)
    b.before = b.now
    band.centre = b.forecast.centre
    hour = slot % per_day * 24 // per_day
    b.usual = usual_error(cython.address(b.spread), hour, b.forecast.dispersion)
    b.like_days = like_days(history)
    for up in range(2):
        side = 2.0 * up - 1
        band.limits[up] = least_change(
            cython.address(b.scale), cython.address(b.grain), band.centre, side, change
        )
        band.reasons[up] = LEAST_CHANGE
        widen(band, up, spreads * b.usual, USUAL_ERROR)
        widen(band, up, PEAK_MARGIN * b.spread.tails[up] * (b.usual + PFLOOR), DAILY_PEAKS)
        band.noise[up] = band.limits[up]
        habit = RECUR * side * (recurring_level(history, side) - band.centre)
        widen(band, up, habit + HABIT_MARGIN * band.noise[up], RECURRENCE)
    if b.like_days == 0:
        # A first weekend may be as quiet as the night, and a first weekday far busier than it.
        lowest = furthest_yesterday(history, -1, band.centre)
        if is_weekend(slot // per_day):
            widen(band, 0, band.centre - lowest, NEW_KIND_OF_DAY)
        else:
            cycle = furthest_yesterday(history, 1, band.centre) - lowest - band.noise[1]
            widen(band, 1, 3 * cycle, NEW_KIND_OF_DAY)


def adopt(b: cython.pointer[Baseline], since: cython.longlong) -> None:
    """Accept the slots from `since` on, and move the older ones to their level."""
    history = cython.address(b.history)
    oldest = history.slot + 1 - HISTORY_ROOM
    total = count = moved = compared = 0.0
    for slot in range(max(since, oldest), history.slot):
        level = level_at(history, slot)
        store(history, slot, level, 0)
        if not isnan(level):
            total += level
            count += 1
        shift = level - level_at(history, slot - 7 * history.per_day)
        if not isnan(shift):
            moved += shift
            compared += 1
    carried = compared > count / 2 and fabs(moved) < LARGEST_CARRIED * compared
    for slot in range(oldest, since):
        level = level_at(history, slot) + moved / compared if carried else NAN
        store(history, slot, level, flag_at(history, slot))
    restart(cython.address(b.forecast), total / count if count else b.forecast.flat)
