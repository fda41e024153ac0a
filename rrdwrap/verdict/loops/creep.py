# cython: legacy_implicit_noexcept=True
"""A creep: a drift over days, away from what was steady.

Each day's mean is compared with that of the same weekday before the drift.
"""

import cython
from cython import bint, cfunc, declare, double, longlong, pointer, void
from cython.cimports.libc.math import INFINITY, NAN, fabs, fmax, fmin, isnan, log
from cython.cimports.rrdwrap.verdict.loops.common import DAY, Finding, Given, begin, end
from cython.cimports.rrdwrap.verdict.loops.creep import PARTS, PARTS_A_DAY, Creep
from cython.cimports.rrdwrap.verdict.loops.past import Past, extreme

from rrdwrap.verdict.signs import Sign

CREEP = declare(longlong, Sign.CREEP)
DRIFTED_FAR = declare(longlong, Sign.DRIFTED_FAR)
# Changes, as logarithms of ratios: the least that is a creep, and a large one.
LEAST_DRIFT = declare(double, 0.25)
LARGE_DRIFT = declare(double, 0.55)
# Steady days differ from the week before by at most this, and by half the drift.
STEADY = declare(double, 0.3)
# With more than this share of the drift in one day, it is a shift.
STEP_SHARE = declare(double, 0.5)
LONGEST_DAYS = declare(double, 20)


@cfunc
def day_mean(s: pointer[Creep], age: cython.int) -> float:
    """Of the 24 hours that ended `age` days ago. NaN if a part of them is unknown."""
    total = 0.0
    for part in range(age * PARTS_A_DAY + 1, (age + 1) * PARTS_A_DAY + 1):
        total += s.means[(s.part - part) % PARTS]
    return total / PARTS_A_DAY


@cfunc
def drift(s: pointer[Creep], given: pointer[Given], age: cython.int, weeks: cython.int) -> float:
    now, then = day_mean(s, age), day_mean(s, age + 7 * weeks)
    if given.by_difference:
        return LARGE_DRIFT * (now - then) / given.least if given.least else NAN
    return log(now / then) if now > 0 and then > 0 else NAN


@cfunc
def look(s: pointer[Creep], found: pointer[Finding], given: pointer[Given]) -> void:
    drifts = declare(double[15])
    side = 1.0 if drift(s, given, 0, 1) > 0 else -1.0
    for age in range(15):
        drifts[age] = side * drift(s, given, age, 1)
    latest = drifts[0]
    if not (latest > LEAST_DRIFT and latest > drifts[1] > drifts[2] > max(drifts[3], latest / 4)):
        return
    # Last week may have been the odd one, or the drift may be over.
    if side * drift(s, given, 0, 2) < latest / 2 or latest - drifts[1] < latest / 12:
        return
    days: cython.int = 0
    while days < 7 and drifts[days] > latest / 8:
        if drifts[days] - drifts[days + 1] > STEP_SHARE * latest:
            return
        days += 1
    steady = 0.0
    for age in range(days, days + 7):
        if fabs(drifts[age]) > min(STEADY, latest / 2):
            return
        steady += not isnan(drifts[age])
    if steady >= 4:
        begin(found, side, given.time - days * DAY, day_mean(s, 7))
        found.signs, s.furthest, s.back, s.swing = CREEP, 0, 0, 0
        for age in range(days, days + 7):
            s.swing = fmax(s.swing, fabs(day_mean(s, age) - found.baseline))


@cfunc
def follow_drift(s: pointer[Creep], found: pointer[Finding], given: pointer[Given]) -> void:
    days = (given.time - found.since) / DAY
    weeks = cython.cast(cython.int, min(days, LONGEST_DAYS) / 7) + 1
    latest = found.side * drift(s, given, 0, weeks)
    if not isnan(latest):
        found.level = day_mean(s, 0)
        found.per_day = (found.level - day_mean(s, 7 * weeks)) / max(days - 0.5, 1.0)
    if latest > 1.03 * s.furthest:
        s.furthest, s.advanced_at = latest, given.time
        found.signs |= DRIFTED_FAR * (latest > LARGE_DRIFT)
    if latest < s.furthest / 3:
        end(found, given.time - DAY / 2, False)
    elif given.time - s.advanced_at > given.adopt_after or days > LONGEST_DAYS:
        end(found, given.time, True)


@cfunc
def is_back(
    s: pointer[Creep], found: pointer[Finding], past: pointer[Past], given: pointer[Given]
) -> bint:
    """Whether a sample is nearer to the old level than to any of the last day, as on a restart."""
    gone = found.side * (given.value - found.baseline)
    if gone > found.side * (found.level - found.baseline) / 2:
        return False
    nearest: double = INFINITY
    for age in range(2, 26):
        nearest = fmin(nearest, -extreme(past, age, found.side < 0) - found.side * found.baseline)
    return 2 * max(gone, s.swing) < nearest < INFINITY


def find_creep(
    s: pointer[Creep],
    found: pointer[Finding],
    past: pointer[Past],
    given: pointer[Given],
    withheld: bint,
) -> None:
    part: longlong = past.hour // (24 // PARTS_A_DAY)
    if part > s.part:
        for skipped in range(max(s.part, part - PARTS), part):
            # A row of a day stands for all its parts.
            is_known = s.count and (skipped - s.part) * DAY < given.step * PARTS_A_DAY
            s.means[skipped % PARTS] = s.total / s.count if is_known else NAN
        s.part, s.total, s.count = part, 0, 0
        # The last days' means still show a drift that has just been undone.
        if not found.side and given.time - found.since > 2 * DAY:
            look(s, found, given)
        if found.side:
            follow_drift(s, found, given)
    if found.side:
        s.back = s.back + 1 if is_back(s, found, past, given) else 0
        if s.back >= 3:
            end(found, given.time - 2 * given.step, False)
    if not withheld:
        s.total += given.value
        s.count += 1
