# cython: legacy_implicit_noexcept=True
"""Filling: on course to run out of room.

It goes by the most room that each period had. So what is rotated or deleted again does not count,
and the room must shrink in every period, which a single copy does not bring about.
"""

import cython
from cython import cfunc, declare, double, longlong, pointer, void
from cython.cimports.libc.math import INFINITY, NAN, fmax, fmin, isnan
from cython.cimports.rrdwrap.verdict.loops.common import HOUR, Finding, Given, begin, end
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
            found.per_day, found.full_at = given.fills * loss * 24, given.time + room / loss * HOUR
            found.signs |= FILLING | FULL_WITHIN_A_DAY * (room < 24 * loss)
            return


def find_filling(
    s: pointer[Filling], found: pointer[Finding], past: pointer[Past], given: pointer[Given]
) -> None:
    room = room_at(given, given.value)
    if isnan(room):  # no capacity is known
        if found.side and given.time - s.shrunk_at > s.patience:
            end(found, given.time, True)
        return
    size = past.records[1] if isnan(given.capacity) else given.capacity
    if past.hour != s.hour:
        s.hour = past.hour
        foresee(s, found, past, given, size)
    # What fills faster than any look can see is told when it is nearly full.
    tightest = room_at(given, given.fills * past.records[given.fills > 0])
    is_tight = room < TIGHT * size
    s.tight = s.tight + 1 if is_tight and (s.tight or room < tightest / 2 - TRIFLE * size) else 0
    if s.tight == 2 and past.known >= 24 and not found.side:
        begin(found, given.fills, given.time - given.step, given.expected)
        found.signs = FILLING | FULL_WITHIN_A_DAY
        s.least_room, s.shrunk_at, s.patience = room, given.time, 6 * HOUR
    if not found.side:
        return
    found.level = given.value
    if room < TRIFLE * size:
        found.signs |= FULL_WITHIN_A_DAY
        found.full_at = min(found.full_at or given.time, given.time)
    # A temporary file that goes again has freed nothing, unless the disk was nearly full.
    hours = cython.cast(cython.int, max(s.patience / HOUR / 4, 3.0))
    s.least_room = fmin(s.least_room, room if is_tight else most_room(past, given, hours, 0))
    is_freed = room > s.least_room + max(TIGHT * size, s.least_room / 4)
    if is_freed or (given.time - s.shrunk_at > s.patience and not is_tight):
        end(found, given.time, False)
