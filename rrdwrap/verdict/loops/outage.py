# cython: legacy_implicit_noexcept=True
"""An outage: at or near zero, where the series is never idle at such a time."""

import cython
from cython import bint, cfunc, declare, double, longlong, pointer, void
from cython.cimports.libc.math import INFINITY, fabs, fmax, fmin, isnan, sqrt
from cython.cimports.rrdwrap.verdict.loops.common import DAY, HOUR, Finding, Given, begin, end
from cython.cimports.rrdwrap.verdict.loops.outage import Outage
from cython.cimports.rrdwrap.verdict.loops.past import (
    DAYS,
    HOURS,
    Past,
    extreme,
    has_records,
    is_weekend,
    learn,
)
from cython.cimports.rrdwrap.verdict.loops.spell import (
    BAD,
    CLEAR,
    DOUBTFUL,
    follow,
    is_flapping,
    is_habit,
)

from rrdwrap.verdict.signs import CHATTER_SHARE, Sign

OUTAGE = declare(longlong, Sign.OUTAGE)
DEAD = declare(longlong, Sign.DEAD)
OFTEN_IDLE = declare(longlong, Sign.OFTEN_IDLE)
FLAPPING = declare(longlong, Sign.FLAPPING)
CHATTER = declare(double, CHATTER_SHARE)
# Dead is under this share of what is expected, and this share of the two weeks' lowest value.
NEAR_ZERO = declare(double, 0.1)
BELOW_LOWEST = declare(double, 0.5)
# A series idles if its lowest value is under this share of its usual one. Such a series is also
# dead under this share of its lowest at this time of day, on so many days like today.
IDLE = declare(double, 0.07)
STOPPED = declare(double, 0.002)
FEWEST_LIKE_DAYS = declare(double, 4)
# Two dead samples are enough if it never falls under this share of what is expected.
NEVER_UNDER = declare(double, 0.4)
# After being dead for this long lately, it is no longer a series that is never idle.
IDLE_SECONDS = declare(double, 6 * HOUR)
# One that rests at zero is dead after missing this many busy hours running.
LONGER_THAN_A_HOLIDAY = declare(double, 20 * HOUR)


@cfunc
def idles(past: pointer[Past]) -> bint:
    """Whether its lowest value is next to nothing beside those of most hours."""
    lowest, busier = -past.records[0], 0.0
    for age in range(1, HOURS + 1):
        busier += IDLE * sqrt(-extreme(past, age, 0) * extreme(past, age, 1)) > lowest
    return busier > past.known / 2


@cfunc
def lowest_now(past: pointer[Past]) -> float:
    """Within an hour of this time on days like today, or 0 if there were too few."""
    lowest: double = INFINITY
    days = 0.0
    age: cython.int
    for day in range(1, DAYS + 1):
        if is_weekend(past.hour - 24 * day) == is_weekend(past.hour):
            days += not isnan(extreme(past, 24 * day, 0))
            for age in range(24 * day - 1, 24 * day + 2):
                if -extreme(past, age, 0) < lowest:
                    lowest = -extreme(past, age, 0)
    return lowest if days >= FEWEST_LIKE_DAYS else 0


@cfunc
def dead_below(s: pointer[Outage], past: pointer[Past], given: pointer[Given]) -> float:
    """The edge that a first dead sample must be under, or -1."""
    value, lowest, before = fabs(given.value), -past.records[0], max(s.before[0], s.before[1])
    usual = fmax(given.expected, lowest)
    if not has_records(past) or lowest < 0 or value >= NEAR_ZERO * usual:
        return -1
    # Chatter on a link that is busy in bursts may halve for no reason.
    below = lowest * (BELOW_LOWEST if lowest > IDLE * min(past.size, usual) else NEAR_ZERO)
    if lowest and value <= below and not idles(past):
        return min(below, NEAR_ZERO * usual)
    # One that idles at other times must stop short, since on a holiday it never starts.
    busy = lowest_now(past) if before or lowest else 0
    stops_short = before > busy / 2 or value < NEAR_ZERO * lowest
    if stops_short and busy > NEAR_ZERO * max(past.size, usual):
        return min(NEAR_ZERO * busy, max(below, STOPPED * busy))
    return -1


@cfunc
def prepare(s: pointer[Outage], past: pointer[Past], given: pointer[Given]) -> void:
    """Set the terms for a spell that this sample may begin."""
    s.edge, s.dip = dead_below(s, past, given), fabs(given.value)
    if s.dip > STOPPED * past.size:
        s.missed = 0
    elif given.expected > past.size:
        s.missed += given.step
    if s.edge < 0 and s.missed > LONGER_THAN_A_HOLIDAY:
        s.edge, s.was_idle, s.needed = STOPPED * past.size, True, 1
    elif s.edge >= 0:
        s.was_idle = s.dead_seconds > IDLE_SECONDS
        lowest = max(lowest_now(past), -past.records[0])
        s.needed = 2 if lowest > NEVER_UNDER * given.expected else 3
        s.is_bursty = -past.records[0] < NEAR_ZERO * past.size


@cfunc
def signs(s: pointer[Outage], given: pointer[Given]) -> longlong:
    # Of a series that carries little, only a full stop from a steady floor is sure.
    has_trickle = fabs(given.value) > CHATTER * given.least
    is_slight = given.expected < given.least and (s.is_bursty or has_trickle)
    is_dead: bint = s.spell.run >= s.needed and not (s.was_idle or is_slight)
    is_usual: bint = s.was_idle and s.spell.habit > 1 and given.time - s.spell.since < DAY
    return OUTAGE | FLAPPING * is_flapping(s.spell, given) | DEAD * is_dead | OFTEN_IDLE * is_usual


def find_outage(
    s: pointer[Outage], found: pointer[Finding], past: pointer[Past], given: pointer[Given]
) -> bint:
    """Return whether the sample must be kept out of the past."""
    value, was_dipping = fabs(given.value), s.spell.bad and not s.spell.on
    if not s.spell.bad:
        prepare(s, past, given)
    s.before[1], s.before[0] = s.before[0], value
    is_dead: bint = value <= s.edge * (1.5 if s.spell.bad else 1)
    is_back = value > NEAR_ZERO * fmin(given.expected, found.baseline)
    follow(s.spell, given, BAD if is_dead else CLEAR if is_back else DOUBTFUL, s.needed, 4)
    s.dead_seconds *= 1 - min(0.5, given.step / (DAYS * DAY))
    s.dead_seconds += given.step * (is_dead and s.spell.on)
    if s.spell.on and not found.side:
        begin(found, -1, s.spell.since, fmax(given.expected, -past.records[0]))
    elif found.side and not s.spell.on:
        end(found, s.spell.clear_since, False)
    elif was_dipping and not s.spell.bad:  # it came to nothing
        learn(past, s.dip)
    found.signs = signs(s, given)
    found.level, found.times = given.value, s.spell.times + s.spell.relapse
    is_usual = (found.side and found.ignored) or s.was_idle or is_habit(s.spell, 2)
    return is_dead and not is_usual
