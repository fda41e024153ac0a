"""The expected level and the band around it, learned a half hour at a time."""

import cython
from cython.cimports.libc.math import (
    INFINITY,
    NAN,
    asinh,
    fabs,
    isnan,
    log1p,
    pow,
    sinh,
)
from cython.cimports.rrdwrap_plugins.loops.auto_band import (
    DAILY,
    FLAT,
    LAG_ROOM,
    MODELS,
    PEAK_DAYS,
    Band,
)
from cython.cimports.rrdwrap_plugins.loops.auto_history import (
    HISTORY_ROOM,
    History,
    flag_at,
    level_at,
    recurring_level,
    store,
    usual_level,
)
from cython.cimports.rrdwrap_plugins.loops.auto_window import clip, median

KNEE = cython.declare(cython.double, 0.05)
SIGNED_KNEE = cython.declare(cython.double, 0.5)
OFFSET_DAYS = cython.declare(cython.double, 1.5)
ERROR_DAYS = cython.declare(cython.double, 7)
DRIFT_HOURS = cython.declare(cython.double, 2)
LAG_HOURS = cython.declare(cython.double, 2)
POWER = cython.declare(cython.double, 4)
CLIP = cython.declare(cython.double, 3)
HOURLY = cython.declare(cython.double, 0.5)
TAIL = cython.declare(cython.double, 1.3)
RECUR = cython.declare(cython.double, 1.2)
SMOOTH = cython.declare(cython.double, 0.25)
TAILQ = cython.declare(cython.double, 0.5)
LEAST = cython.declare(cython.double, 0.02)


def to_log(band: cython.pointer[Band], value: float) -> float:
    return asinh(value / band.knee)


def from_log(band: cython.pointer[Band], value: float) -> float:
    return sinh(clip(value, -200, 200)) * band.knee


@cython.cfunc
@cython.exceptval(check=False)
def set_knee(band: cython.pointer[Band], history: cython.pointer[History]) -> cython.void:
    total = 0.0
    negative = 0.0
    count = 0.0
    slot = cython.cast(cython.longlong, history.slot)
    for age in range(1, cython.cast(cython.longlong, 7 * history.per_day)):
        level = level_at(history, slot - age)
        if not isnan(level) and not flag_at(history, slot - age):
            total += fabs(level)
            negative += level < 0
            count += 1
    if total > 0:
        signed = min(1.0, 10 * min(negative, count - negative) / count)
        band.knee = total / count * (KNEE + SIGNED_KNEE * signed)


@cython.cfunc
@cython.exceptval(check=False)
def set_tails(band: cython.pointer[Band], day: cython.longlong) -> cython.void:
    found = cython.declare(cython.double[14])
    for side in range(2):
        count: cython.int = 0
        for i in range(PEAK_DAYS):
            if band.peaks[side][i] > 0:
                found[count] = band.peaks[side][i]
                count += 1
        if count:
            median(found, count)
            band.tails[side] = found[cython.cast(cython.int, (count - 1) * TAILQ)]
        band.peaks[side][day % PEAK_DAYS] = 0


def forecast(
    band: cython.pointer[Band], history: cython.pointer[History], change: float, spreads: float
) -> None:
    slot = cython.cast(cython.longlong, history.slot)
    per_day = cython.cast(cython.longlong, history.per_day)
    if slot % per_day == 0:
        set_tails(band, slot // per_day)
    old = band.knee
    if slot % per_day == 0 or band.learned < per_day:
        set_knee(band, history)
    band.before = band.now
    band.before.centre = to_log(band, sinh(band.now.centre) * old)
    shape = to_log(band, band.flat)
    total = 0.0
    weights = 0.0
    smooth = SMOOTH if per_day >= 48 else 0
    for model in range(MODELS):
        if model != FLAT:
            s = band.shapes[model]
            s[0] = s[1]
            s[1] = s[2] if per_day > 1 else usual_level(history, slot, model - DAILY)
            s[2] = usual_level(history, slot + 1, model - DAILY)
            if not isnan(s[1]):
                x = s[1]
                if not isnan(s[0] + s[2]):
                    x += smooth * (s[0] + s[2] - 2 * s[1])
                shape = to_log(band, x)
        band.forecasts[model] = shape + band.offsets[model]
        weight = pow(band.errors[model] + 1e-3, -POWER)
        total += weight * band.forecasts[model]
        weights += weight
    band.blend = total / weights
    lag = cython.cast(cython.int, max(1, LAG_HOURS * per_day / 24))
    trust = clip(band.covariance / (band.variance + 1e-9), 0, 1)
    centre = band.blend + trust * band.drifts[(slot - lag) % LAG_ROOM]
    hour = slot % per_day * 24 // per_day
    local = (
        band.hourly[(hour + 23) % 24] + 2 * band.hourly[hour] + band.hourly[(hour + 1) % 24]
    ) / 4
    spread = band.spread * (1 - HOURLY + HOURLY * (1 + local))
    band.now.centre = centre
    band.now.noise = max(log1p(change), spreads * spread)
    high = to_log(band, recurring_level(history, slot, 1)) - centre
    low = centre - to_log(band, recurring_level(history, slot, -1))
    ratio = spread / (band.spread + 1e-9)
    band.now.above = max(band.now.noise, TAIL * ratio * band.tails[1], RECUR * high)
    band.now.below = max(band.now.noise, TAIL * ratio * band.tails[0], RECUR * low)


def learn(
    band: cython.pointer[Band],
    history: cython.pointer[History],
    level: float,
    alerting: cython.bint,
    suspect: cython.bint,
) -> None:
    found = cython.declare(cython.double[8])
    slot = cython.cast(cython.longlong, history.slot)
    per_day = history.per_day
    lag = cython.cast(cython.int, max(1, LAG_HOURS * per_day / 24))
    lagged = band.drifts[(slot - lag) % LAG_ROOM]
    band.drifts[slot % LAG_ROOM] = band.drift
    if isnan(level):
        band.misses[slot % LAG_ROOM] = 0
        return
    if band.learned == 0:
        band.flat = level
        band.learned = 1
        return
    seen = to_log(band, level)
    band.misses[slot % LAG_ROOM] = seen - band.now.centre
    count = cython.cast(cython.int, max(1, per_day / 12))
    for i in range(count):
        found[i] = band.misses[(slot - i) % LAG_ROOM]
    miss = median(found, count)
    side = 1 if miss > 0 else 0
    day = cython.cast(cython.longlong, slot // per_day) % PEAK_DAYS
    if band.learned > per_day:
        band.peaks[side][day] = max(band.peaks[side][day], fabs(miss))
    if alerting:
        band.drift *= 1 - min(1.0, 2 / per_day)
        return
    band.learned += 1
    young = band.learned <= per_day
    slow = max(
        1 / (ERROR_DAYS * per_day),
        1 / (band.learned - 1 if young else band.learned - 0.75 * per_day),
    )
    most = INFINITY if band.learned < 2 * per_day else CLIP * band.spread + LEAST
    size = min(fabs(miss), most)
    band.spread += slow * (size - band.spread)
    hour = cython.cast(cython.int, slot % per_day * 24 / per_day)
    if not young and per_day >= 24:
        band.hourly[hour] += (
            24
            / per_day
            / ERROR_DAYS
            * (min(size / (band.spread + 1e-9), CLIP) - 1 - band.hourly[hour])
        )
    rate = max(min(0.3, 1 / (OFFSET_DAYS * per_day)), 1 / band.learned)
    for model in range(MODELS):
        error = seen - band.forecasts[model]
        most = INFINITY if band.learned < 2 * per_day else CLIP * band.errors[model] + LEAST
        error = clip(error, -most, most)
        band.errors[model] += slow * (fabs(error) - band.errors[model])
        if suspect:
            continue
        if model == FLAT:
            band.flat = from_log(band, band.forecasts[FLAT] + rate * error)
        elif not young:
            band.offsets[model] += rate * (error - band.offsets[model] * 0.0)
    if not suspect:
        most = CLIP * min(band.errors[0], band.errors[1], band.errors[2]) + LEAST
        residual = clip(seen - band.blend, -most, most)
        band.covariance += slow * (residual * lagged - band.covariance)
        band.variance += slow * (lagged * lagged - band.variance)
        band.drift += min(0.5, 24 / (DRIFT_HOURS * per_day)) * (residual - band.drift)
        band.drifts[slot % LAG_ROOM] = band.drift


def adopt(
    band: cython.pointer[Band], history: cython.pointer[History], since: cython.longlong
) -> None:
    slot = cython.cast(cython.longlong, history.slot)
    total = 0.0
    count = 0.0
    for old in range(max(since, slot - HISTORY_ROOM + 1), slot):
        level = level_at(history, old)
        if not isnan(level):
            store(history, old, level, 0)
            total += level
            count += 1
    history.first = since
    if count:
        band.flat = total / count
    band.drift = 0
    for model in range(MODELS):
        band.offsets[model] = 0
        for i in range(3):
            band.shapes[model][i] = NAN
    for i in range(LAG_ROOM):
        band.drifts[i] = 0
        band.misses[i] = 0
    for i in range(PEAK_DAYS):
        band.peaks[0][i] = min(band.peaks[0][i], band.now.noise)
        band.peaks[1][i] = min(band.peaks[1][i], band.now.noise)
    set_knee(band, history)
