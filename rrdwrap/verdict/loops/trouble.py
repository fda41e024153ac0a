# cython: legacy_implicit_noexcept=True
"""Makes one trouble of what the tests find, so that it is one event whichever of them see it."""

import cython
from cython import bint, cfunc, declare, double, longlong, pointer, void
from cython.cimports.libc.math import fmax, log
from cython.cimports.rrdwrap.columns import Scores
from cython.cimports.rrdwrap.verdict.loops import trouble as tests
from cython.cimports.rrdwrap.verdict.loops.common import DAY, Finding, Given
from cython.cimports.rrdwrap.verdict.loops.trouble import TESTS, Trouble

from rrdwrap.events.event import EXPIRES_AFTER
from rrdwrap.verdict.signs import Sign

EXPIRY = declare(double, EXPIRES_AFTER)
FROZEN_SIGN = declare(longlong, Sign.FROZEN)
FILLING_SIGN = declare(longlong, Sign.FILLING)
LIMIT = declare(longlong, Sign.LIMIT)
ALWAYS_PAST_LIMIT = declare(longlong, Sign.ALWAYS_PAST_LIMIT)
# A trouble keeps every sign that it has shown, but these.
PASSING = declare(longlong, Sign.OFTEN_IDLE)
# How far past its old level a return from a drift may go, as the logarithm of a ratio.
OVERSHOOT = declare(double, 0.4)
SUDDEN = declare(longlong, Sign.OUTAGE | Sign.SURGE)
FLOOD = declare(longlong, Sign.SURGE | Sign.LARGE)
SLOW = declare(longlong, Sign.CREEP | Sign.CEILING | Sign.DRIFTED_FAR)


@cfunc
def undoes(shift: pointer[Finding], creep: pointer[Finding], now: float) -> bint:
    """The detector has followed the drift, and so takes the return from it for a shift."""
    is_recent = creep.side or (not creep.adopted and now - creep.since < DAY)
    if not is_recent or shift.side * (creep.level - creep.baseline) >= 0:
        return False
    left = log(shift.level / shift.baseline * creep.level / creep.baseline)
    return shift.side * left < OVERSHOOT


@cfunc
def choose_lead(found: pointer[Finding], given: pointer[Given]) -> cython.int:
    """The first test that sees news, else one that sees anything, else -1."""
    fallback: cython.int = -1
    for test in range(TESTS):
        if found[test].side and not found[test].ignored:
            is_stated = tests.FILLING <= test <= tests.WARNING or test == tests.FROZEN
            is_watched = is_stated or given.watched[found[test].side > 0]
            if is_watched and found[test].signs != ALWAYS_PAST_LIMIT:
                return test
            if fallback < 0 and (is_stated or test == tests.SHIFT):
                fallback = test
    return fallback


@cfunc
def belongs(found: pointer[Finding], side: float, signs: longlong) -> bint:
    """A frozen value and a limit that was always passed are each a trouble apart."""
    apart = FROZEN_SIGN | ALWAYS_PAST_LIMIT
    return found.side == side and not found.ignored and found.signs & apart == signs & apart


@cfunc
def close(
    t: pointer[Trouble], since: float, adopted: bint, given: pointer[Given], out: pointer[Scores]
) -> void:
    t.side, t.ended = 0, max(since, t.opened)
    out.onset, out.adopted = max(0.0, (given.time - t.ended) // given.step), adopted


@cfunc
def ignore_the_rest(t: pointer[Trouble], found: pointer[Finding], kept: cython.int) -> bint:
    """Ignore the tests that still see the trouble, but for one. Say whether there were any."""
    goes_on = False
    for test in range(TESTS):
        if test != kept and belongs(found + test, t.side, t.signs):
            found[test].ignored = goes_on = True
    return goes_on


def expire(
    t: pointer[Trouble], found: pointer[Finding], given: pointer[Given], out: pointer[Scores]
) -> None:
    if t.side and given.time - t.since >= EXPIRY:
        ignore_the_rest(t, found, -1)
        close(t, given.time, True, given, out)


@cfunc
def end_or_go_on(
    t: pointer[Trouble],
    found: pointer[Finding],
    lead: cython.int,
    given: pointer[Given],
    out: pointer[Scores],
) -> void:
    last = found + t.lead
    if lead < 0:
        close(t, last.since, last.adopted, given, out)
        return
    # A disk that has room again is well, though it may differ from what it was.
    if t.signs & FILLING_SIGN and lead >= tests.SURGE:
        ignore_the_rest(t, found, -1)
        close(t, last.since, last.adopted, given, out)
        return
    # What drifted for days did not begin the outage that interrupts it.
    interrupts = found[lead].signs & SUDDEN and not t.signs & ~SLOW
    if interrupts or not belongs(found + lead, t.side, t.signs):
        goes_on = ignore_the_rest(t, found, lead)
        close(t, found[lead].since, goes_on or last.adopted, given, out)
    elif lead == t.lead == tests.SHIFT and out.adopted:  # a further step
        close(t, found[lead].since, True, given, out)


def merge(
    t: pointer[Trouble], found: pointer[Finding], given: pointer[Given], out: pointer[Scores]
) -> None:
    """Replace the detector's flag in `out` with the trouble's, and bring its note up to date."""
    if undoes(found + tests.SHIFT, found + tests.CREEP, given.time):
        found[tests.SHIFT].ignored = True
    # A flood that fills a link is told as a rise, and its flat top is no second trouble.
    if t.side > 0 and t.signs & FLOOD and found[tests.CEILING].since >= t.since:
        found[tests.CEILING].ignored = True
    lead, side_before = choose_lead(found, given), t.side
    if t.side:
        end_or_go_on(t, found, lead, given, out)
    if t.side or not side_before:
        out.onset = out.adopted = 0
    # The same flag twice running would read as one event.
    may_open = lead >= 0 and not (t.side or found[lead].ignored)
    if may_open and (found[lead].side != side_before or out.adopted):
        t.side, t.signs, t.opened = found[lead].side, 0, given.time
        t.since = max(found[lead].since, t.ended)
        t.note.limit = t.note.per_day = t.note.full_at = t.note.times = 0
        out.onset = max(0.0, (given.time - t.since) // given.step)
    if not t.side:
        return
    t.lead = lead
    t.signs &= ~PASSING
    for test in range(TESTS - 1, lead - 1, -1):
        if belongs(found + test, t.side, found[lead].signs):
            t.signs |= found[test].signs
            t.note.per_day = found[test].per_day or t.note.per_day
            t.note.full_at = found[test].full_at or t.note.full_at
            t.note.times = found[test].times or t.note.times
            if tests.CRITICAL <= test <= tests.WARNING or not t.signs & LIMIT:
                t.note.limit = found[test].limit or t.note.limit
    t.note.signs, t.note.baseline = t.signs, found[lead].baseline
    if lead != tests.SHIFT:
        out.level, out.score = found[lead].level, fmax(out.score, 1)
