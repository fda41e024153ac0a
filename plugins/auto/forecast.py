"""The expected level: a mean of earlier days at this time, weighted by how well each has matched.

So weekends, holidays and series with no cycle at all need no model of their own.
"""

from cython import cfunc, declare, double, longlong, p_double, pointer, void
from cython.cimports.libc.math import INFINITY, NAN, fabs, isnan
from cython.cimports.rrdwrap_plugins.auto.forecast import FLAT, KINDS, LAG_ROOM, Forecast
from cython.cimports.rrdwrap_plugins.auto.history import (
    DAYS,
    LIKE_DAY,
    SAME_WEEKDAY,
    History,
    earlier_days,
    flag_at,
    level_at,
    relation,
)
from cython.cimports.rrdwrap_plugins.auto.window import clip
from cython.cimports.rrdwrap_plugins.shared.views import whole

# The forecast trails the series, so that it cannot follow a shift down before the test has seen it.
LAG_HOURS = declare(double, 1)
MATCH_HOURS = declare(double, 10)
DRIFT_HOURS = declare(double, 3)
BASE_HOURS = declare(double, 60)
FLAT_HOURS = declare(double, 36)
DAILY_FADE = declare(double, 0.93)
# Added to every mismatch, so that one lucky day does not take all: a share of the best mismatch,
# and one that is as good as none.
LUCK = declare(double, 0.6)
GOOD_MATCH = declare(double, 0.05)
HUBER = declare(double, 1.5)
# On the log scale, an error larger than this is no worse.
HOPELESS = declare(double, 3)
# Differences on the log scale below this are rounding.
TINY = declare(double, 1e-3)


@cfunc
def weigh(f: pointer[Forecast], day: longlong, weights: p_double) -> void:
    """Weights that sum to 1. They favour kinds of day that match, close matches and recent days."""
    priors = declare(double[4])
    untried = f.kind_errors[LIKE_DAY if f.kind_counts[LIKE_DAY] else FLAT]
    for kind in range(KINDS):
        error = (f.kind_errors[kind] if f.kind_counts[kind] else untried) + TINY
        priors[kind] = 1 / (error * error)
    best = f.mismatch[0] + TINY
    for age in range(1, DAYS + 1):
        if f.mismatch[age] and not isnan(f.candidates[age]):
            best = min(best, f.mismatch[age])
    total = 0.0
    fade = 1.0
    for age in range(DAYS + 1):
        weights[age] = 0
        if not isnan(f.candidates[age]):
            mismatch = (f.mismatch[age] or 1.5 * best) + LUCK * best + GOOD_MATCH
            square = mismatch * mismatch
            weights[age] = fade * priors[relation(day, age) if age else FLAT] / (square * square)
            total += weights[age]
        fade *= DAILY_FADE
    for age in range(DAYS + 1):
        weights[age] /= total


def predict(f: pointer[Forecast], history: pointer[History]) -> None:
    """Set the centre and the dispersion for the slot that has just begun."""
    weights = declare(double[29])
    earlier_days(history, history.slot, f.candidates)
    f.candidates[0] = f.flat
    weigh(f, history.slot // history.per_day, weights)
    blend = 0.0
    limit = INFINITY
    # Huber's mean: a spike on one of the days is pulled in.
    for _ in range(3):
        pull = 0.0
        for age in range(DAYS + 1):
            if weights[age]:
                pull += weights[age] * clip(f.candidates[age] - blend, -limit, limit)
        blend += pull
        f.dispersion = 0
        for age in range(DAYS + 1):
            if weights[age]:
                f.dispersion += weights[age] * fabs(f.candidates[age] - blend)
        limit = HUBER * f.dispersion
    f.blend = blend
    f.centre = blend + clip(f.covariance / (f.variance + TINY**2), 0, 1) * f.drift
    f.residuals[history.slot % LAG_ROOM] = NAN


def grade(
    f: pointer[Forecast], history: pointer[History], level: float, rate: float, most: float
) -> None:
    """Learn from an accepted slot which kinds of day to trust, and how far to trust the drift."""
    errors = declare(double[4], [0, 0, 0, 0])
    counts = declare(double[4], [0, 0, 0, 0])
    day = history.slot // history.per_day
    for age in range(15):
        if not isnan(f.candidates[age]):
            kind = relation(day, age) if age else FLAT
            errors[kind] += min(fabs(level - f.candidates[age]), HOPELESS)
            counts[kind] += 1
    if counts[SAME_WEEKDAY] and not f.kind_counts[SAME_WEEKDAY] and f.kind_counts[LIKE_DAY]:
        f.kind_errors[SAME_WEEKDAY] = f.kind_errors[LIKE_DAY]
        f.kind_counts[SAME_WEEKDAY] = history.per_day
    for kind in range(KINDS):
        if counts[kind]:
            f.kind_counts[kind] = min(f.kind_counts[kind] + 1, 7.0 * history.per_day)
            error = errors[kind] / counts[kind]
            f.kind_errors[kind] += (error - f.kind_errors[kind]) / f.kind_counts[kind]
    f.residuals[history.slot % LAG_ROOM] = level - f.blend
    f.covariance += rate * (clip(level - f.blend, -2 * most, 2 * most) * f.drift - f.covariance)
    f.variance += rate * (f.drift**2 - f.variance)


def follow(f: pointer[Forecast], history: pointer[History], learned: float, most: float) -> None:
    """Move towards the slot of LAG_HOURS ago. `most` bounds one slot's pull."""
    then = declare(double[29])
    hours = 24.0 / history.per_day
    slot = history.slot + 1 - whole(max(2.0, LAG_HOURS / hours))
    level = level_at(history, slot)
    residual = f.residuals[slot % LAG_ROOM]
    if isnan(level + residual) or flag_at(history, slot):
        return
    earlier_days(history, slot, then)
    then[0] = f.flat
    rate = min(0.5, hours / MATCH_HOURS)
    for age in range(DAYS + 1):
        error = fabs(level - then[age]) + TINY
        if not isnan(error):
            mismatch = f.mismatch[age] or error
            f.mismatch[age] = mismatch + rate * min(error - mismatch, 7 * mismatch + most)
    usual = 3 * f.kind_errors[FLAT] + most
    f.flat += clip(hours / FLAT_HOURS, 1 / learned, 0.5) * clip(level - f.flat, -usual, usual)
    f.drift += min(0.5, hours / DRIFT_HOURS) * clip(residual - f.drift, -2 * most, 2 * most)
    if learned > history.per_day and fabs(residual) < 3 * most:
        history.base += min(0.3, hours / BASE_HOURS) * clip(residual, -most, most)


def aimlessness(f: pointer[Forecast]) -> float:
    """0 if earlier days forecast clearly better than a flat line, up to 1 if they do worse."""
    if not f.kind_counts[LIKE_DAY]:
        return 0
    error = f.kind_errors[LIKE_DAY]
    if f.kind_counts[SAME_WEEKDAY]:
        error = min(error, f.kind_errors[SAME_WEEKDAY])
    return clip((error / (f.kind_errors[FLAT] + TINY) - 0.8) / 0.3, 0, 1)


def restart(f: pointer[Forecast], level: float) -> None:
    """Take a level as normal, and forget the last hours."""
    f.flat = f.centre = f.blend = level
    f.drift = 0
    for i in range(LAG_ROOM):
        f.residuals[i] = NAN
