# cython: legacy_implicit_noexcept=True
"""Packet loss. It rests at zero and comes in bursts, which a median hides, so this takes means."""

from cython import bint, cfunc, declare, double, longlong, pointer, void
from cython.cimports.rrdwrap.verdict.loops.common import (
    DAY,
    HOUR,
    Finding,
    Given,
    begin,
    end,
    rows_in,
)
from cython.cimports.rrdwrap.verdict.loops.loss import Loss
from cython.cimports.rrdwrap.verdict.loops.spell import BAD, CLEAR, follow

from rrdwrap.verdict.signs import Sign

LOSS = declare(longlong, Sign.LOSS)
MOST_LOST = declare(longlong, Sign.MOST_LOST | Sign.SURGE)
FLAPPING = declare(longlong, Sign.FLAPPING)
# The hour's mean must be this many times the usual loss, and come from this many samples.
TIMES_USUAL = declare(double, 3)
FEWEST_LOSSY = declare(double, 4)


@cfunc
def forget(s: pointer[Loss]) -> void:
    s.mean, s.lossy, s.times = s.usual, 0, 0


@cfunc
def count(s: pointer[Loss], given: pointer[Given], edge: float) -> void:
    s.mean += (given.value - s.mean) / rows_in(given, HOUR, 6)
    if given.value > edge / 2:
        if not s.lossy:
            s.since, s.before = given.time, s.usual
        s.times += not s.lossy or given.time - s.last_lossy > given.step
        s.lossy += 1 / max(given.span, 1.0)
        s.last_lossy = given.time


def find_loss(s: pointer[Loss], found: pointer[Finding], given: pointer[Given]) -> None:
    edge = max(given.least, min(TIMES_USUAL * s.usual, (s.usual + given.capacity) / 2))
    was_most_lost = s.most_lost.on
    is_most: bint = given.value > max(given.capacity / 2, edge) and s.samples > 0
    follow(s.most_lost, given, BAD if is_most else CLEAR, 2, 1e9)
    count(s, given, edge)
    is_judged = s.samples >= rows_in(given, 6 * HOUR, 6)
    is_quiet = given.time - s.last_lossy > given.step * rows_in(given, HOUR, 6)
    if not found.side:
        if is_judged and (s.most_lost.on or (s.mean > edge and s.lossy >= FEWEST_LOSSY)):
            begin(found, 1, s.most_lost.since if s.most_lost.on else s.since, s.before)
            s.usual = s.before
            found.limit = edge
        else:
            s.samples = min(s.samples + 1, rows_in(given, 7 * DAY, 50))
            s.usual += (min(given.value, 20 * edge if is_judged else 1e300) - s.usual) / s.samples
            if is_quiet or s.mean < edge / 4:
                s.lossy = s.times = 0
            return
    elif not s.most_lost.on:
        # What was lost all at once is over when it is back.
        is_back = was_most_lost and given.value <= edge / 2 and s.times < 3
        if is_back or is_quiet or s.mean < edge / 4:
            end(found, s.last_lossy + given.step, False)
            forget(s)
        elif given.time - found.since > given.adopt_after:
            s.usual = s.mean
            end(found, given.time, True)
    is_patchy = s.times >= 3 and s.lossy < 0.6 * (given.time - found.since) / given.step
    found.signs = found.signs & FLAPPING | LOSS | MOST_LOST * s.most_lost.on | FLAPPING * is_patchy
    found.level = given.value if s.most_lost.on or s.times < 2 else s.mean
    found.times = s.times
