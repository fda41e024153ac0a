"""DTA's test for a shift that lasts: Wald's evidence, summed over median-filtered samples."""

import cython
from cython.cimports.libc.math import NAN, fabs, isnan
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
from cython.cimports.rrdwrap_plugins.loops.auto_band import set_band
from cython.cimports.rrdwrap_plugins.loops.auto_baseline import adopt, learn, prepare
from cython.cimports.rrdwrap_plugins.loops.auto_history import begin_slot, level_at, store
from cython.cimports.rrdwrap_plugins.loops.auto_scale import (
    first_scale,
    from_log,
    learn_grain,
    to_log,
)
from cython.cimports.rrdwrap_plugins.loops.auto_shift import Settings, Shift
from cython.cimports.rrdwrap_plugins.loops.auto_window import (
    WINDOW_ROOM,
    clip,
    extend,
    look_back,
    slide,
    window_mean,
    window_median,
)

DAY = cython.declare(cython.double, 86400)
# Whole weeks added to the clock, which keep slots before 1970 positive.
EPOCH_DAYS = cython.declare(cython.double, 700000)
FILTER_SECONDS = cython.declare(cython.double, 1200)
# A level this share of the limit beyond it is clear evidence. One further out is no clearer.
CLEAR = cython.declare(cython.double, 0.35)
# Evidence of 1, less rounding.
ENOUGH = cython.declare(cython.double, 0.9999)
# The most evidence that one stored row can give, however long it is.
ROW_EVIDENCE = cython.declare(cython.double, 0.3)
# An event closes within this share of the noise band, and this much sooner than it opened.
HYSTERESIS = cython.declare(cython.double, 0.7)
RECOVERY_PACE = cython.declare(cython.double, 2)
# A level within this of zero on the log scale is a dead one.
NEARLY_ZERO = cython.declare(cython.double, 0.1)
# A swing the other way soon after an event, such as a backlog, gathers evidence slowly.
REBOUND_SECONDS = cython.declare(cython.double, 21600)
REBOUND_PACE = cython.declare(cython.double, 0.2)
# With more evidence than this, the forecast stops following the series.
SUSPECT = cython.declare(cython.double, 0.05)


@cython.cfunc
@cython.exceptval(check=False)
def slots_a_day(step: float) -> cython.longlong:
    """Half hours, or the shortest equal parts of a day that hold a step."""
    slots: cython.longlong = 48
    while slots > 1 and (slots * step > DAY or 48 % slots):
        slots -= 1
    return slots


@cython.cfunc
@cython.exceptval(check=False)
def turn_slot(
    s: cython.pointer[Shift], settings: cython.pointer[Settings], slot: cython.longlong
) -> cython.void:
    baseline = cython.address(s.baseline)
    suspect: cython.bint = max(s.evidence[0], s.evidence[1]) > SUSPECT
    learn(baseline, s.total / s.count if s.count else NAN, s.flag, suspect)
    s.total = s.count = 0
    last = from_log(cython.address(baseline.scale), s.now.centre)
    prepare(baseline, slot)
    s.before = s.now
    s.before.centre = to_log(cython.address(baseline.scale), last)  # the scale may be new
    set_band(cython.address(s.now), baseline, settings.change, settings.spreads)


@cython.cfunc
@cython.exceptval(check=False)
def adopt_level(s: cython.pointer[Shift], settings: cython.pointer[Settings]) -> cython.void:
    baseline = cython.address(s.baseline)
    adopt(baseline, s.since)
    prepare(baseline, baseline.history.slot)
    set_band(cython.address(s.now), baseline, settings.change, settings.spreads)
    s.before = s.now
    s.flag = s.age = s.evidence[0] = s.evidence[1] = 0


@cython.cfunc
@cython.exceptval(check=False)
def open_event(s: cython.pointer[Shift], step: float, deviation: float) -> float:
    """Return the onset, and withdraw the slots since then from the baseline."""
    history = cython.address(s.baseline.history)
    s.flag = 1 if deviation > 0 else -1
    s.depth = fabs(deviation)
    s.evidence[1 if deviation > 0 else 0] = 1
    s.recovery = s.last_flag = 0
    s.dead = fabs(to_log(cython.address(s.baseline.scale), s.level)) < NEARLY_ZERO
    s.age = look_back(cython.address(s.trail), 0, deviation, s.age - 1)
    slots = s.age * step * history.per_day / DAY
    s.since = history.slot - cython.cast(cython.longlong, slots + 0.5)
    s.lasted = s.age
    for slot in range(s.since, history.slot):
        store(history, slot, level_at(history, slot), s.flag)
    return s.age


@cython.cfunc
@cython.exceptval(check=False)
def close_event(s: cython.pointer[Shift]) -> float:
    """Return the onset of the recovery."""
    s.age = look_back(cython.address(s.trail), s.flag * s.depth, 0, s.age - 1)
    s.evidence[1 if s.flag > 0 else 0] = 0
    s.last_flag, s.flag = s.flag, 0
    return s.age


@cython.cfunc
@cython.exceptval(check=False)
def weigh_recovery(s: cython.pointer[Shift], deviation: float, weight: float) -> cython.void:
    limit = min(HYSTERESIS * s.now.noise[1 if s.flag > 0 else 0], s.depth / 2)
    ratio = clip((1 - s.flag * deviation / limit) / CLEAR, -2, 1)
    if s.dead and fabs(to_log(cython.address(s.baseline.scale), s.level)) < NEARLY_ZERO:
        ratio, s.age = -2, 0  # an idle night says nothing of whether the outage is over
    s.recovery = max(0.0, s.recovery + min(RECOVERY_PACE * weight, 0.4) * ratio)


@cython.cfunc
@cython.exceptval(check=False)
def weigh(
    s: cython.pointer[Shift],
    settings: cython.pointer[Settings],
    sample: cython.p_double,
    part: float,
    scores: cython.p_double,
) -> cython.void:
    """Judge a known sample that lies `part` of the way through its slot."""
    scale = cython.address(s.baseline.scale)
    centre = s.before.centre + part * (s.now.centre - s.before.centre)
    s.expected = from_log(scale, centre)
    # The median ignores spikes, but only the mean compares with consolidated rows. Both must move.
    mean, middle = window_mean(cython.address(s.window)), window_median(cython.address(s.window))
    s.level = clip(s.expected, min(mean, middle), max(mean, middle))
    deviation = to_log(scale, s.level) - centre
    extend(cython.address(s.trail), to_log(scale, sample[VALUE]) - centre)
    weight = min(settings.step / settings.duration, ROW_EVIDENCE / max(sample[SPAN], 1.0))
    for up in range(2):
        side = 2.0 * up - 1
        limit = s.before.limits[up] + part * (s.now.limits[up] - s.before.limits[up])
        s.bounds[up] = from_log(scale, centre + side * limit)
        # The log-likelihood ratio of a shift to twice the limit is linear in the deviation.
        ratio = clip((side * deviation / limit - 1) / CLEAR, -1, 1)
        if side == -s.last_flag and s.age * settings.step < REBOUND_SECONDS:
            ratio = min(ratio, REBOUND_PACE)
        s.evidence[up] = clip(s.evidence[up] + weight * ratio, 0, 1)
    if not s.baseline.negative:
        s.bounds[0] = max(s.bounds[0], 0.0)
    if sample[SPAN] > 1 and s.now.untried:
        s.evidence[0] = s.evidence[1] = 0  # old rows first show what such a day is like
    rising = 1 if deviation > 0 else 0
    s.strayed = fabs(deviation) > s.now.noise[rising]
    if s.flag:
        weigh_recovery(s, deviation, weight)
        if s.recovery > ENOUGH:
            scores[ONSET] = close_event(s)
    elif s.evidence[rising] > ENOUGH and deviation:
        scores[ONSET] = open_event(s, settings.step, deviation)
    scores[SCORE] = max(s.evidence[0], s.evidence[1], s.flag * deviation / s.now.noise[rising])
    scores[EXPECTED], scores[LEVEL] = s.expected, s.level
    scores[LOWER], scores[UPPER] = s.bounds[0], s.bounds[1]


def judge_shift(
    s: cython.pointer[Shift],
    settings: cython.pointer[Settings],
    sample: cython.p_double,
    scores: cython.p_double,
) -> None:
    """Score one row of the samples table, then learn from it."""
    b = cython.address(s.baseline)
    value = sample[VALUE] if sample[SPAN] > 0 else NAN
    per_day = b.history.per_day or slots_a_day(settings.step)
    position = ((sample[CLOCK] - 0.5) / DAY + EPOCH_DAYS) * per_day
    slot = cython.cast(cython.longlong, position)
    if not b.history.per_day:
        b.history.per_day = per_day
        begin_slot(cython.address(b.history), slot)
    elif slot != b.history.slot:
        turn_slot(s, settings, slot)
    s.age += 1
    if isnan(value):
        extend(cython.address(s.trail), NAN)
        scores[FLAG] = s.flag
        return
    if value and not b.scale.knee:
        b.scale = first_scale(value)
    b.negative = b.negative or value < 0
    size = cython.cast(cython.int, clip(FILTER_SECONDS / settings.step + 0.5, 1, WINDOW_ROOM))
    slide(cython.address(s.window), value, size)
    s.lasted += 1
    if s.flag and s.lasted * settings.step >= settings.adopt_after:
        adopt_level(s, settings)
        scores[ADOPTED] = 1
    if b.learned >= max(per_day, 8):
        s.judged = True
        weigh(s, settings, sample, position - slot if size > 1 else 1, scores)
    scores[FLAG] = s.flag
    s.total += value
    s.count += 1
    if sample[SPAN] > 1:
        b.history.blurred = slot if sample[SPAN] * settings.step > 3600 else b.history.blurred
    elif not (s.flag or s.strayed):
        learn_grain(cython.address(b.grain), value, 7 * DAY / settings.step)
