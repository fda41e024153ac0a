"""Wald's sequential test for a shift that lasts."""

import cython
from cython.cimports.libc.math import NAN, fabs, floor, isnan
from cython.cimports.rrdwrap.columns import (
    ADOPTED,
    CLOCK,
    EXPECTED,
    FLAG,
    LEVEL,
    LOWER,
    ONSET,
    SCORE,
    SPAN,
    UPPER,
    VALUE,
)
from cython.cimports.rrdwrap_plugins.loops.auto_band import (
    Band,
    adopt,
    forecast,
    from_log,
    learn,
    to_log,
)
from cython.cimports.rrdwrap_plugins.loops.auto_history import History, begin_slot, level_at, store
from cython.cimports.rrdwrap_plugins.loops.auto_window import (
    WINDOW_ROOM,
    Trail,
    Window,
    clip,
    extend,
    look_back,
    slide,
    window_mean,
    window_median,
)

Shift = cython.struct(
    history=History,
    band=Band,
    window=Window,
    trail=Trail,
    started=cython.double,
    total=cython.double,
    count=cython.double,
    up=cython.double,
    down=cython.double,
    back=cython.double,
    flag=cython.double,
    depth=cython.double,
    age=cython.double,
    since=cython.double,
)
SIZE = cython.sizeof(Shift) // 8
CAP = cython.declare(cython.double, 0.6)
NEG = cython.declare(cython.double, 1)
ROW = cython.declare(cython.double, 0.3)
BACK = cython.declare(cython.double, 0.6)
RECOVER = cython.declare(cython.double, 0.5)
SUSPECT = cython.declare(cython.double, 0.1)
MODE = cython.declare(cython.double, 0)
FILTER = cython.declare(cython.double, 1800)


def advance(
    state: cython.double[::1],
    samples: cython.double[:, ::1],
    scores: cython.double[:, ::1],
    step: float,
    per_day: float,
    change: float,
    spreads: float,
    duration: float,
    adopt_after: float,
) -> None:
    s = cython.cast(cython.pointer[Shift], cython.address(state[0]))
    band = cython.address(s.band)
    history = cython.address(s.history)
    size = cython.cast(cython.int, clip(FILTER / step + 0.5, 1, WINDOW_ROOM))
    for i in range(samples.shape[0]):
        value = samples[i, VALUE] if samples[i, SPAN] > 0 else NAN
        position = (samples[i, CLOCK] - 0.5) * per_day / 86400 + 70000 * per_day
        slot = cython.cast(cython.longlong, position)
        if not s.started:
            if isnan(value):
                continue
            s.started = 1
            history.per_day = per_day
            history.slot = history.first = slot
            band.knee = fabs(value) if value else 1e-20
            adopt(band, history, slot)
        if slot != history.slot:
            level = s.total / s.count if s.count else NAN
            store(history, cython.cast(cython.longlong, history.slot), level, s.flag)
            learn(band, history, level, s.flag != 0, max(s.up, s.down) > SUSPECT)
            s.total = s.count = 0
            begin_slot(history, slot)
            if s.flag and s.age * step >= adopt_after:
                adopt(band, history, cython.cast(cython.longlong, s.since))
                forecast(band, history, change, spreads)
                band.before = band.now
                s.flag = s.up = s.down = 0
                scores[i, ADOPTED] = 1
            else:
                forecast(band, history, change, spreads)
        s.age += 1
        scores[i, FLAG] = s.flag
        if isnan(value):
            extend(cython.address(s.trail), NAN)
            continue
        s.total += value
        s.count += 1
        slide(cython.address(s.window), value, size)
        if band.learned < max(per_day, 8):
            continue
        part = position - slot if size > 1 else 1
        centre = band.before.centre + part * (band.now.centre - band.before.centre)
        above = band.before.above + part * (band.now.above - band.before.above)
        below = band.before.below + part * (band.now.below - band.before.below)
        expected = from_log(band, centre)
        mean = window_mean(cython.address(s.window))
        middle = window_median(cython.address(s.window))
        level = clip(expected, min(mean, middle), max(mean, middle))
        if MODE == 1:
            level = mean
        deviation = to_log(band, level) - centre
        extend(cython.address(s.trail), to_log(band, value) - centre)
        weight = min(step / duration, ROW / max(samples[i, SPAN], 1.0))
        s.up = clip(s.up + weight * clip((deviation / above - 1) / CAP, -NEG, 1), 0, 1)
        s.down = clip(s.down + weight * clip((-deviation / below - 1) / CAP, -NEG, 1), 0, 1)
        if s.flag:
            limit = min(BACK * band.now.noise, s.depth / 2)
            s.back = max(
                0,
                s.back
                + min(weight / RECOVER, 0.4) * clip((1 - s.flag * deviation / limit) / CAP, -2, 1),
            )
            if s.back >= 1:
                scores[i, ONSET] = look_back(
                    cython.address(s.trail), s.flag * s.depth, 0, s.age - 1
                )
                if s.flag > 0:
                    s.up = 0
                else:
                    s.down = 0
                s.flag = 0
                s.age = 0
        elif max(s.up, s.down) >= 1:
            s.flag = 1 if s.up >= 1 else -1
            s.depth = fabs(deviation)
            s.back = 0
            onset = look_back(cython.address(s.trail), 0, deviation, s.age - 1)
            scores[i, ONSET] = onset
            s.age = onset
            s.since = floor(position - onset * step * per_day / 86400)
            for old in range(cython.cast(cython.longlong, s.since), slot):
                store(history, old, level_at(history, old), s.flag)
        scores[i, FLAG] = s.flag
        scores[i, SCORE] = max(s.up, s.down, s.flag * deviation / band.now.noise)
        scores[i, EXPECTED] = expected
        scores[i, LOWER] = from_log(band, centre - below)
        scores[i, UPPER] = from_log(band, centre + above)
        scores[i, LEVEL] = level
