# cython: legacy_implicit_noexcept=True
"""Filling: on course to run out of room.

It goes by the most room that each period had. So what is rotated or deleted again does not count,
and the room must shrink in every period, which a single copy does not bring about. What is too
fast for that is a rush. It looks like a copy, so it counts only once it has taken most of the room.
"""

import cython
from cython import bint, cfunc, declare, double, longlong, pointer, void
from cython.cimports.libc.math import INFINITY, NAN, fmax, fmin, isnan
from cython.cimports.rrdwrap.verdict.loops.common import HOUR, MINUTE, Finding, Given, begin, end
from cython.cimports.rrdwrap.verdict.loops.filling import Filling
from cython.cimports.rrdwrap.verdict.loops.past import HOURS, Past, extreme

from rrdwrap.verdict.signs import Sign

FILLING = declare(longlong, Sign.FILLING)
FULL_WITHIN_A_DAY = declare(longlong, Sign.FULL_WITHIN_A_DAY)
# For each look at the past: the hours in a period, the periods, and the hours that it sees ahead.
PERIOD_HOURS = declare(cython.int[4], [1, 2, 6, 24])
PERIODS = declare(cython.int[4], [5, 5, 4, 4])
HOURS_AHEAD = declare(double[4], [12, 36, 96, 336])
# No period may lose less room than this share of the mean loss.
EVEN = declare(double, 0.4)
# Shares of the whole size: next to no room, and a loss too small to go by.
TIGHT = declare(double, 0.05)
TRIFLE = declare(double, 0.005)
# A rush would use up the room within so many hours, and may pause for so many seconds.
RUSH_HOURS = declare(double, 6)
RUSH_PAUSE = declare(double, 10 * MINUTE)
# It counts when the room is under these shares of the whole size, and of the room that it found.
SHORT = declare(double, 0.15)
RUSH_LEAVES = declare(double, 1 / 3.0)


@cfunc
def room_at(given: pointer[Given], value: float) -> float:
    return given.capacity - value if given.fills > 0 else value


@cfunc
def most_room(
    past: pointer[Past], given: pointer[Given], hours: cython.int, period: cython.int
) -> float:
    """In a period of so many hours, counting back from the latest, which is 0."""
    most: double = NAN
    for age in range(period * hours + 1, (period + 1) * hours + 1):
        level = -given.fills * extreme(past, age, given.fills < 0)
        most = fmax(most, room_at(given, level))
    return most


@cfunc
def hourly_loss(past: pointer[Past], given: pointer[Given], look: cython.int, size: float) -> float:
    """The room lost in an hour, or 0 if the loss is uneven or has turned back here before."""
    hours, periods = PERIOD_HOURS[look], PERIODS[look]
    latest = most_room(past, given, hours, 0)
    lost = most_room(past, given, hours, periods - 1) - latest
    if not lost > TRIFLE * size:
        return 0
    for period in range(1, periods):
        loss = most_room(past, given, hours, period) - most_room(past, given, hours, period - 1)
        if not loss > EVEN * lost / (periods - 1):
            return 0
    tightest: double = INFINITY
    for period in range(periods, HOURS // hours):
        tightest = fmin(tightest, most_room(past, given, hours, period))
    if TIGHT * size < tightest < latest + lost / 2:
        return 0
    return lost / ((periods - 1) * hours)


@cfunc
def expect_full(found: pointer[Finding], given: pointer[Given], room: float, loss: float) -> void:
    found.per_day, found.full_at = given.fills * loss * 24, given.time + room / loss * HOUR
    found.signs |= FILLING | FULL_WITHIN_A_DAY * (room < 24 * loss)


@cfunc
def foresee(
    s: pointer[Filling],
    found: pointer[Finding],
    past: pointer[Past],
    given: pointer[Given],
    size: float,
) -> void:
    """The shortest look that sees it coming knows best how fast."""
    room = max(room_at(given, given.value), 0.0)
    for look in range(4):
        loss, hours = hourly_loss(past, given, look, size), PERIOD_HOURS[look] * PERIODS[look]
        # A copy of a few hours shows in enough periods only once it is over.
        if look == 0 and not found.side and room > most_room(past, given, 1, 0) - EVEN * loss:
            continue
        if room < loss * HOURS_AHEAD[look] * (1.5 if found.side else 1):
            if not found.side:
                before = given.value - given.fills * loss * hours
                begin(found, given.fills, given.time - hours * HOUR, before)
                s.least_room, s.patience = INFINITY, 0
            s.shrunk_at = given.time
            s.patience = max(s.patience, 1.0 * hours * HOUR, 6.0 * HOUR)
            expect_full(found, given, room, loss)
            return


@cfunc
def follow_rush(s: pointer[Filling], given: pointer[Given], size: float) -> bint:
    """Return whether it has been losing room fast for three samples or more, and still is."""
    room = room_at(given, given.value)
    loss = room_at(given, s.last) - room
    is_fast: bint = loss * RUSH_HOURS * HOUR > room * given.step
    if is_fast:
        s.rush_from = s.rush_from if s.rush else s.last
        s.rush, s.pause = s.rush + 1, 0
    elif s.rush:
        s.pause += 1
        is_over = s.pause * given.step > RUSH_PAUSE or loss < -TRIFLE * size
        s.rush = 0 if is_over else s.rush + 1
    s.last = given.value
    return is_fast and s.rush >= 3


@cfunc
def is_habit(past: pointer[Past], given: pointer[Given], hours: float, size: float) -> bint:
    """Whether it came about as far before the last hours, and turned back short or three times."""
    near = 2 * max(room_at(given, given.value), TRIFLE * size)
    tightest: double = INFINITY
    was_near: bint = False
    visits = 0.0
    for age in range(cython.cast(cython.int, hours) + 2, HOURS + 1):
        room = room_at(given, given.fills * extreme(past, age, given.fills > 0))
        visits += room < near and not was_near
        tightest, was_near = fmin(tightest, room), room < near
    return visits >= (1 if tightest > TRIFLE * size else 3)


@cfunc
def judge_rush(
    s: pointer[Filling],
    found: pointer[Finding],
    past: pointer[Past],
    given: pointer[Given],
    size: float,
) -> void:
    room, before = max(room_at(given, given.value), 0.0), room_at(given, s.rush_from)
    if not (room < min(SHORT * size, RUSH_LEAVES * before) and before - room > TIGHT * size):
        return
    hours = s.rush * given.step / HOUR
    if not found.side:
        if past.known < 24 or is_habit(past, given, hours, size):
            return
        begin(found, given.fills, given.time - (s.rush - 1) * given.step, s.rush_from)
        s.patience = HOUR
    s.least_room, s.shrunk_at = room, given.time
    expect_full(found, given, room, (before - room) / hours)


def find_filling(
    s: pointer[Filling], found: pointer[Finding], past: pointer[Past], given: pointer[Given]
) -> None:
    room = room_at(given, given.value)
    if isnan(room):  # no capacity is known
        if found.side and given.time - s.shrunk_at > s.patience:
            end(found, given.time, True)
        return
    size = past.records[1] if isnan(given.capacity) else given.capacity
    foreseen = found.full_at if found.side else 0.0
    if past.hour != s.hour:
        s.hour = past.hour
        foresee(s, found, past, given, size)
    if follow_rush(s, given, size):
        judge_rush(s, found, past, given, size)
    # What fills at a stroke is told when it is nearly full.
    tightest = room_at(given, given.fills * past.records[given.fills > 0])
    is_tight = room < TIGHT * size
    counts = is_tight and (s.tight or room < tightest / 2 - TRIFLE * size)
    s.tight = min(s.tight + 1, 3) if counts else 0
    if s.tight == 2 and past.known >= 24 and not found.side:
        begin(found, given.fills, given.time - given.step, given.expected)
        found.signs = FILLING | FULL_WITHIN_A_DAY
        s.least_room, s.shrunk_at, s.patience = room, given.time, 6 * HOUR
    if not found.side:
        return
    found.level = given.value
    if room < TRIFLE * size:
        found.signs |= FULL_WITHIN_A_DAY
        found.full_at = min(foreseen or given.time, given.time)
    # A temporary file that goes again has freed nothing, unless the disk was nearly full.
    hours = cython.cast(cython.int, max(s.patience / HOUR / 4, 3.0))
    s.least_room = fmin(s.least_room, room if is_tight else most_room(past, given, hours, 0))
    is_freed = room > s.least_room + max(TIGHT * size, s.least_room / 4)
    if is_freed or (given.time - s.shrunk_at > s.patience and not is_tight):
        end(found, given.time, False)
