"""DTA's test for a shift that lasts: Wald's evidence, summed over median-filtered samples."""

from cython import bint, cfunc, declare, double, longlong, pointer, void
from cython.cimports.libc.math import NAN, fabs, isnan
from cython.cimports.rrdwrap.columns import Sample, Scores
from cython.cimports.rrdwrap_plugins.auto import window
from cython.cimports.rrdwrap_plugins.auto.band import set_band
from cython.cimports.rrdwrap_plugins.auto.baseline import adopt, learn, prepare
from cython.cimports.rrdwrap_plugins.auto.habits import lowest_level
from cython.cimports.rrdwrap_plugins.auto.history import DAYS, begin_slot, level_at, store
from cython.cimports.rrdwrap_plugins.auto.scale import first_scale, from_log, learn_grain, to_log
from cython.cimports.rrdwrap_plugins.auto.shift import Settings, Shift
from cython.cimports.rrdwrap_plugins.auto.spread import forget_peaks
from cython.cimports.rrdwrap_plugins.auto.window import WINDOW_ROOM, clip
from cython.cimports.rrdwrap_plugins.shared.views import whole

DAY = declare(double, 86400)
# Whole weeks added to the clock, which keep slots before 1970 positive.
EPOCH_DAYS = declare(double, 700000)
FILTER_SECONDS = declare(double, 1200)
# A level this share of the limit beyond it is clear evidence. One further out is no clearer.
CLEAR = declare(double, 0.35)
# Evidence of 1, less rounding.
ENOUGH = declare(double, 0.9999)
# The most evidence that one stored row can give, however long it is.
ROW_EVIDENCE = declare(double, 0.3)
# An event closes within this share of the noise band, and this much sooner than it opened.
HYSTERESIS = declare(double, 0.7)
RECOVERY_PACE = declare(double, 2)
# A level within this of zero on the log scale is a dead one.
NEARLY_ZERO = declare(double, 0.1)
# In an outage, a value is under this share of what is expected, and either under this share of the
# lowest ordinary level, or all but zero.
OUTAGE_SHARE = declare(double, 0.1)
BELOW_LOWEST = declare(double, 0.5)
STOPPED = declare(double, 0.002)
# A swing the other way soon after an event, such as a backlog, gathers evidence slowly.
REBOUND_SECONDS = declare(double, 21600)
REBOUND_PACE = declare(double, 0.2)
# With more evidence than this, the forecast stops following the series.
SUSPECT = declare(double, 0.05)


@cfunc
def slots_a_day(step: float) -> longlong:
    """Half hours, or the shortest equal parts of a day that hold a step."""
    slots: longlong = 48
    while slots > 1 and (slots * step > DAY or 48 % slots):
        slots -= 1
    return slots


@cfunc
def turn_slot(s: pointer[Shift], settings: pointer[Settings], slot: longlong) -> void:
    baseline = s.baseline
    suspect: bint = max(s.evidence[0], s.evidence[1]) > SUSPECT
    learn(baseline, s.total / s.count if s.count else NAN, s.flag, suspect)
    s.total = s.count = 0
    last = from_log(baseline.scale, s.now.centre)
    prepare(baseline, slot)
    s.before[0] = s.now[0]
    s.before.centre = to_log(baseline.scale, last)  # the scale may be new
    set_band(s.now, baseline, settings.change, settings.spreads)


@cfunc
def adopt_level(s: pointer[Shift], settings: pointer[Settings]) -> void:
    baseline = s.baseline
    adopt(baseline, s.since)
    prepare(baseline, baseline.history.slot)
    set_band(s.now, baseline, settings.change, settings.spreads)
    s.before[0] = s.now[0]
    s.flag = s.age = s.evidence[0] = s.evidence[1] = 0


@cfunc
def open_event(s: pointer[Shift], step: float, deviation: float) -> float:
    """Return the onset, and withdraw the slots since then from the baseline."""
    history = s.baseline.history
    s.flag = 1 if deviation > 0 else -1
    s.depth = fabs(deviation)
    s.evidence[1 if deviation > 0 else 0] = 1
    s.recovery = s.last_flag = 0
    s.dead = fabs(to_log(s.baseline.scale, s.level)) < NEARLY_ZERO
    s.age = window.look_back(s.trail, 0, deviation, s.age - 1)
    slots = s.age * step * history.per_day / DAY
    s.since = history.slot - whole(slots + 0.5)
    s.lasted = s.age
    for slot in range(s.since, history.slot):
        store(history, slot, level_at(history, slot), s.flag)
    return s.age


@cfunc
def close_event(s: pointer[Shift]) -> float:
    """Return the onset of the recovery."""
    s.age = window.look_back(s.trail, s.flag * s.depth, 0, s.age - 1)
    s.evidence[1 if s.flag > 0 else 0] = 0
    s.last_flag, s.flag = s.flag, 0
    return s.age


@cfunc
def weigh_recovery(s: pointer[Shift], deviation: float, weight: float) -> void:
    limit = min(HYSTERESIS * s.now.noise[1 if s.flag > 0 else 0], s.depth / 2)
    ratio = clip((1 - s.flag * deviation / limit) / CLEAR, -2, 1)
    if s.dead and fabs(to_log(s.baseline.scale, s.level)) < NEARLY_ZERO:
        ratio, s.age = -2, 0  # an idle night says nothing of whether the outage is over
    s.recovery = max(0.0, s.recovery + min(RECOVERY_PACE * weight, 0.4) * ratio)


@cfunc
def weigh(
    s: pointer[Shift],
    settings: pointer[Settings],
    sample: pointer[Sample],
    part: float,
    out: pointer[Scores],
) -> void:
    """Judge a known sample that lies `part` of the way through its slot."""
    scale = s.baseline.scale
    centre = s.before.centre + part * (s.now.centre - s.before.centre)
    s.expected = from_log(scale, centre)
    # The median ignores spikes, but only the mean compares with consolidated rows. Both must move.
    mean, middle = window.window_mean(s.window), window.window_median(s.window)
    s.level = clip(s.expected, min(mean, middle), max(mean, middle))
    deviation = to_log(scale, s.level) - centre
    window.extend(s.trail, to_log(scale, sample.value) - centre)
    weight = min(settings.step / settings.duration, ROW_EVIDENCE / max(sample.span, 1.0))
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
    if sample.span > 1 and s.now.untried:
        s.evidence[0] = s.evidence[1] = 0  # old rows first show what such a day is like
    rising = 1 if deviation > 0 else 0
    s.strayed = fabs(deviation) > s.now.noise[rising]
    if s.flag:
        weigh_recovery(s, deviation, weight)
        if s.recovery > ENOUGH:
            out.onset = close_event(s)
    elif s.evidence[rising] > ENOUGH and deviation:
        out.onset = open_event(s, settings.step, deviation)
    out.score = max(s.evidence[0], s.evidence[1], s.flag * deviation / s.now.noise[rising])
    out.expected, out.level = s.expected, s.level
    out.lower, out.upper = s.bounds[0], s.bounds[1]


@cfunc
def is_in_long_outage(s: pointer[Shift], value: float) -> bint:
    """A first day is learned, so that a nightly shutdown can become a habit."""
    b = s.baseline
    if not b.history.per_day < b.history.slot - s.since < DAYS * b.history.per_day:
        return False
    if fabs(value) <= STOPPED * s.expected:
        return True
    is_far_down: bint = fabs(value) <= OUTAGE_SHARE * s.expected
    return is_far_down and fabs(value) <= BELOW_LOWEST * from_log(b.scale, lowest_level(b.history))


def judge_shift(
    s: pointer[Shift], settings: pointer[Settings], sample: pointer[Sample], out: pointer[Scores]
) -> None:
    """Score one row of the samples table, then learn from it."""
    b = s.baseline
    value = sample.value if sample.span > 0 else NAN
    per_day = b.history.per_day or slots_a_day(settings.step)
    position = ((sample.clock - 0.5) / DAY + EPOCH_DAYS) * per_day
    slot = whole(position)
    if not b.history.per_day:
        b.history.per_day = per_day
        begin_slot(b.history, slot)
    elif slot != b.history.slot:
        turn_slot(s, settings, slot)
    s.age += 1
    if isnan(value):
        window.extend(s.trail, NAN)
        out.flag = s.flag
        return
    if value and not b.scale.knee:
        b.scale[0] = first_scale(value)
    b.negative = b.negative or value < 0
    size = whole(clip(FILTER_SECONDS / settings.step + 0.5, 1, WINDOW_ROOM))
    window.slide(s.window, value, size)
    is_ignored: bint = s.flag < 0 and not settings.adopt_outages and is_in_long_outage(s, value)
    s.lasted += not is_ignored
    if s.flag and s.lasted * settings.step >= settings.adopt_after:
        adopt_level(s, settings)
        out.adopted = 1
    if b.learned >= max(per_day, 8):
        s.judged = True
        weigh(s, settings, sample, position - slot if size > 1 else 1, out)
    out.flag = s.flag
    if is_ignored:
        # As the older days pass, those of the outage would be taken for the ordinary ones.
        forget_peaks(b.spread, s.since // per_day)
        forget_peaks(b.spread, s.since // per_day + 1)
        # The first day's two ends are at the same time of day, and would look like a habit.
        for then in range(s.since + per_day - per_day // 8, s.since + per_day + 1):
            store(b.history, then, NAN, s.flag)
        return
    s.total += value
    s.count += 1
    if sample.span > 1:
        b.history.blurred = slot if sample.span * settings.step > 3600 else b.history.blurred
    elif not (s.flag or s.strayed):
        learn_grain(b.grain, value, 7 * DAY / settings.step)
