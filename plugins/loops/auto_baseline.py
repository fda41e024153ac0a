"""What is normal for a series, learned a slot at a time."""

import cython
from cython.cimports.libc.math import NAN, fabs, isnan
from cython.cimports.rrdwrap_plugins.loops.auto_baseline import Baseline
from cython.cimports.rrdwrap_plugins.loops.auto_forecast import (
    FLAT,
    follow,
    grade,
    predict,
    restart,
)
from cython.cimports.rrdwrap_plugins.loops.auto_habits import often_held
from cython.cimports.rrdwrap_plugins.loops.auto_history import (
    HISTORY_ROOM,
    begin_slot,
    flag_at,
    level_at,
    store,
)
from cython.cimports.rrdwrap_plugins.loops.auto_scale import (
    fit_scale,
    from_log,
    learn_size,
    to_log,
)
from cython.cimports.rrdwrap_plugins.loops.auto_spread import (
    begin_day,
    learn_hour,
    learn_spread,
    note_miss,
    note_peak,
    usual_error,
)
from cython.cimports.rrdwrap_plugins.loops.auto_window import median

MEMORY_DAYS = cython.declare(cython.double, 7)
# One slot teaches no more than this many usual errors, plus a little on the log scale.
MOST_ERRORS = cython.declare(cython.double, 4)
LITTLE = cython.declare(cython.double, 0.03)
# After a larger shift than this on the log scale, the old pattern says nothing of the new.
LARGEST_CARRIED = cython.declare(cython.double, 2)


def learn(b: cython.pointer[Baseline], mean: float, flag: float, suspect: cython.bint) -> None:
    """Take the mean of the slot that has ended. As in DTA, only accepted slots set the baseline."""
    history, spread = cython.address(b.history), cython.address(b.spread)
    forecast = cython.address(b.forecast)
    per_day = history.per_day
    level = NAN if isnan(mean) else to_log(cython.address(b.scale), mean)
    store(history, history.slot, level, flag)
    if isnan(level):
        return
    learn_size(cython.address(b.size), mean, MEMORY_DAYS * per_day)
    if b.learned == 0:
        restart(forecast, level)
        b.learned = 1
        return
    note_miss(spread, history.slot, per_day, level - forecast.centre)
    if b.learned > per_day:
        note_peak(spread, history.slot // per_day, b.usual)
    if flag:
        forecast.drift *= 1 - min(1.0, 2.0 / per_day)
        return
    b.learned += 1
    # The first day had no pattern to go by, so its errors soon give way.
    weight = b.learned - 1 if b.learned <= per_day else b.learned - 0.9 * per_day
    rate = 1 / min(max(weight, 1.0), MEMORY_DAYS * per_day)
    most = MOST_ERRORS * spread.overall + LITTLE * (10 if b.learned < 2 * per_day else 1)
    learn_spread(spread, history.slot, per_day, rate, most, suspect)
    if b.learned > per_day >= 24:
        learn_hour(spread, history.slot, per_day)
    grade(forecast, history, level, rate, most)
    if not suspect or b.learned <= per_day:
        follow(forecast, history, b.learned, most)


@cython.cfunc
@cython.exceptval(check=False)
def refit_scale(b: cython.pointer[Baseline]) -> cython.void:
    """Fit the scale to the last week, and convert what has been learned if it is far off."""
    history, old = cython.address(b.history), cython.address(b.scale)
    if not b.size.above + b.size.below:
        return
    new = fit_scale(cython.address(b.size), cython.address(b.grain))
    if 0.7 < new.knee / old.knee < 1.4:
        return
    for i in range(HISTORY_ROOM):
        if not isnan(history.levels[i]):
            value = from_log(old, history.levels[i] + history.base)
            history.levels[i] = to_log(cython.address(new), value)
    history.base = 0
    b.forecast.flat = to_log(cython.address(new), from_log(old, b.forecast.flat))
    b.scale = new


@cython.cfunc
@cython.exceptval(check=False)
def review(b: cython.pointer[Baseline]) -> cython.void:
    """The work that reads days of history, and is done about once a day."""
    refit_scale(b)
    for up in range(2):
        b.often_held[up] = often_held(cython.address(b.history), 2.0 * up - 1)


@cython.cfunc
@cython.exceptval(check=False)
def settle(b: cython.pointer[Baseline]) -> cython.void:
    """Start again from the first day's median, if a few wild slots have set the spread."""
    levels = cython.declare(cython.double[48])
    history = cython.address(b.history)
    count: cython.int = 0
    for age in range(1, history.per_day + 1):
        levels[count] = level_at(history, history.slot - age)
        count += not isnan(levels[count])
    if count < 12:
        return
    middle = median(levels, count)
    for i in range(count):
        levels[i] = fabs(levels[i] - middle)
    median(levels, count)
    most = levels[count * 7 // 8] + LITTLE
    if b.spread.overall > most:
        b.spread.overall = b.spread.lately = b.forecast.kind_errors[FLAT] = most / 2
        b.forecast.mismatch[0] = most / 2
        restart(cython.address(b.forecast), middle)


def prepare(b: cython.pointer[Baseline], slot: cython.longlong) -> None:
    """Begin a slot, and forecast it."""
    history, spread = cython.address(b.history), cython.address(b.spread)
    per_day = history.per_day
    new_day = slot // per_day > history.slot // per_day
    begin_slot(history, slot)
    if new_day:
        begin_day(spread, slot // per_day)
    if new_day or b.learned in (4, per_day):
        review(b)
    if b.learned == per_day:
        settle(b)
    predict(cython.address(b.forecast), history)
    if not b.negative:
        b.forecast.centre = max(b.forecast.centre, 0.0)
    b.usual = usual_error(spread, slot, per_day, b.forecast.dispersion)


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
    review(b)
