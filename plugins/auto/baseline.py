"""What is normal for a series, learned a slot at a time."""

import cython
from cython import bint, cfunc, declare, double, longlong, pointer, void
from cython.cimports.libc.math import NAN, fabs, isnan
from cython.cimports.rrdwrap_plugins.auto import forecast, history, spread
from cython.cimports.rrdwrap_plugins.auto.baseline import Baseline
from cython.cimports.rrdwrap_plugins.auto.forecast import FLAT
from cython.cimports.rrdwrap_plugins.auto.habits import often_held
from cython.cimports.rrdwrap_plugins.auto.history import HISTORY_ROOM
from cython.cimports.rrdwrap_plugins.auto.scale import (
    Scale,
    fit_scale,
    from_log,
    learn_size,
    to_log,
)
from cython.cimports.rrdwrap_plugins.auto.window import median

MEMORY_DAYS = declare(double, 7)
# One slot teaches no more than this many usual errors, plus a little on the log scale.
MOST_ERRORS = declare(double, 4)
LITTLE = declare(double, 0.03)
# After a larger shift than this on the log scale, the old pattern says nothing of the new.
LARGEST_CARRIED = declare(double, 2)


def learn(b: pointer[Baseline], mean: float, flag: float, suspect: bint) -> None:
    """Take the mean of the slot that has ended. As in DTA, only accepted slots set the baseline."""
    per_day = b.history.per_day
    level = NAN if isnan(mean) else to_log(b.scale, mean)
    history.store(b.history, b.history.slot, level, flag)
    if isnan(level):
        return
    learn_size(b.size, mean, MEMORY_DAYS * per_day)
    if b.learned == 0:
        forecast.restart(b.forecast, level)
        b.learned = 1
        return
    spread.note_miss(b.spread, b.history.slot, per_day, level - b.forecast.centre)
    if b.learned > per_day:
        spread.note_peak(b.spread, b.history.slot // per_day, b.usual)
    if flag:
        b.forecast.drift *= 1 - min(1.0, 2.0 / per_day)
        return
    b.learned += 1
    # The first day had no pattern to go by, so its errors soon give way.
    weight = b.learned - 1 if b.learned <= per_day else b.learned - 0.9 * per_day
    rate = 1 / min(max(weight, 1.0), MEMORY_DAYS * per_day)
    most = MOST_ERRORS * b.spread.overall + LITTLE * (10 if b.learned < 2 * per_day else 1)
    spread.learn_spread(b.spread, b.history.slot, per_day, rate, most, suspect)
    if b.learned > per_day >= 24:
        spread.learn_hour(b.spread, b.history.slot, per_day)
    forecast.grade(b.forecast, b.history, level, rate, most)
    if not suspect or b.learned <= per_day:
        forecast.follow(b.forecast, b.history, b.learned, most)


@cfunc
def refit_scale(b: pointer[Baseline]) -> void:
    """Fit the scale to the last week, and convert what has been learned if it is far off."""
    if not b.size.above + b.size.below:
        return
    new = declare(Scale[1], [fit_scale(b.size, b.grain)])
    if 0.7 < new.knee / b.scale.knee < 1.4:
        return
    for i in range(HISTORY_ROOM):
        if not isnan(b.history.levels[i]):
            value = from_log(b.scale, b.history.levels[i] + b.history.base)
            b.history.levels[i] = to_log(new, value)
    b.history.base = 0
    b.forecast.flat = to_log(new, from_log(b.scale, b.forecast.flat))
    b.scale[0] = new[0]


@cfunc
def review(b: pointer[Baseline]) -> void:
    """The work that reads days of history, and is done about once a day."""
    refit_scale(b)
    for up in range(2):
        b.often_held[up] = often_held(b.history, 2.0 * up - 1)


@cfunc
def settle(b: pointer[Baseline]) -> void:
    """Start again from the first day's median, if a few wild slots have set the spread."""
    levels = declare(double[48])
    count: cython.int = 0
    for age in range(1, b.history.per_day + 1):
        levels[count] = history.level_at(b.history, b.history.slot - age)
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
        forecast.restart(b.forecast, middle)


def prepare(b: pointer[Baseline], slot: longlong) -> None:
    """Begin a slot, and forecast it."""
    per_day = b.history.per_day
    new_day = slot // per_day > b.history.slot // per_day
    history.begin_slot(b.history, slot)
    if new_day:
        spread.begin_day(b.spread, slot // per_day)
    if new_day or b.learned in (4, per_day):
        review(b)
    if b.learned == per_day:
        settle(b)
    forecast.predict(b.forecast, b.history)
    if not b.negative:
        b.forecast.centre = max(b.forecast.centre, 0.0)
    b.usual = spread.usual_error(b.spread, slot, per_day, b.forecast.dispersion)


def adopt(b: pointer[Baseline], since: longlong) -> None:
    """Accept the slots from `since` on, and move the older ones to their level."""
    oldest = b.history.slot + 1 - HISTORY_ROOM
    total = count = moved = compared = 0.0
    for slot in range(max(since, oldest), b.history.slot):
        level = history.level_at(b.history, slot)
        history.store(b.history, slot, level, 0)
        if not isnan(level):
            total += level
            count += 1
        shift = level - history.level_at(b.history, slot - 7 * b.history.per_day)
        if not isnan(shift):
            moved += shift
            compared += 1
    carried = compared > count / 2 and fabs(moved) < LARGEST_CARRIED * compared
    for slot in range(oldest, since):
        level = history.level_at(b.history, slot) + moved / compared if carried else NAN
        history.store(b.history, slot, level, history.flag_at(b.history, slot))
    forecast.restart(b.forecast, total / count if count else b.forecast.flat)
    review(b)
