# cython: legacy_implicit_noexcept=True
"""Puts each sample to the tests that suit its series."""

from typing import Any

import cython
from cython import bint, cast, cfunc, double, pointer, void
from cython.cimports.libc.math import INFINITY, NAN, isnan
from cython.cimports.rrdwrap.columns import Sample, Scores
from cython.cimports.rrdwrap.verdict.loops import trouble as tests
from cython.cimports.rrdwrap.verdict.loops.ceiling import find_ceiling
from cython.cimports.rrdwrap.verdict.loops.common import Given
from cython.cimports.rrdwrap.verdict.loops.creep import find_creep
from cython.cimports.rrdwrap.verdict.loops.filling import find_filling
from cython.cimports.rrdwrap.verdict.loops.frozen import find_frozen
from cython.cimports.rrdwrap.verdict.loops.judge import State
from cython.cimports.rrdwrap.verdict.loops.limit import find_limit
from cython.cimports.rrdwrap.verdict.loops.loss import find_loss
from cython.cimports.rrdwrap.verdict.loops.outage import find_outage
from cython.cimports.rrdwrap.verdict.loops.past import learn, turn_hour
from cython.cimports.rrdwrap.verdict.loops.shift import find_shift, overrule
from cython.cimports.rrdwrap.verdict.loops.surge import find_surge
from cython.cimports.rrdwrap.verdict.loops.trouble import Note, expire, merge

STATE_SIZE = (cython.sizeof(State) + 7) // 8


@cfunc
def is_sudden(s: pointer[State]) -> bint:
    return s.found[tests.OUTAGE].side or s.found[tests.SURGE].side or s.found[tests.FROZEN].side


@cfunc
def find_patterns(s: pointer[State], given: pointer[Given], out: pointer[Scores]) -> bint:
    """Return whether the sample must be kept out of the past."""
    withheld: bint = False
    was_sudden = is_sudden(s)
    if given.fills:
        find_filling(s.filling, s.found + tests.FILLING, s.past, given)
    else:
        withheld |= find_frozen(s.frozen, s.found + tests.FROZEN, s.past, given)
    if given.watched[0] and not (given.fills or given.by_difference):
        withheld |= find_outage(s.outage, s.found + tests.OUTAGE, s.past, given)
        find_ceiling(s.ceiling, s.found + tests.CEILING, s.past, given, s.frozen.stuck)
    if given.watched[1]:
        withheld |= find_surge(s.surge, s.found + tests.SURGE, s.past, given)
    find_creep(s.creep, s.found + tests.CREEP, s.past, given, withheld)
    if was_sudden:
        overrule(s.shift, s.found + tests.SHIFT, given, out, not is_sudden(s))
    return withheld


@cfunc
def set_limits(pair: cython.p_double, limits: Any) -> void:
    pair[0] = INFINITY if limits is None else -limits.low
    pair[1] = INFINITY if limits is None else limits.high


@cython.final
@cython.cclass
class JudgeLoop:
    """Without `patterns`, it adds only stated limits to what the detector flags."""

    given: Given[1]
    patterns: bint
    least_shift: double

    def __init__(
        self,
        step: float,
        adopt_after: float,
        direction: str,
        quantity: Any,
        patterns: bint,
        least_shift: float,
    ) -> None:
        given = self.given
        given.step, given.adopt_after = step, adopt_after
        given.watched[0], given.watched[1] = direction != "rise", direction != "drop"
        given.by_difference = quantity.change == "difference"
        given.is_loss = quantity.name == "loss"
        given.fills = quantity.fills * (-1 if quantity.bad == "drop" else 1)
        self.patterns, self.least_shift = patterns, least_shift

    def advance(
        self,
        state: double[::1],
        samples: double[:, ::1],
        scores: double[:, ::1],
        notes: double[:, ::1],
        description: Any,
    ) -> None:
        """Turn the detector's `scores` into the verdict's, and fill the notes of flagged rows."""
        given, s = self.given, cast(pointer[State], cython.address(state[0]))
        given.least = description.least_change
        given.capacity = description.capacity or NAN
        set_limits(given.warning, description.warning)
        set_limits(given.critical, description.critical)
        for i in range(samples.shape[0]):
            sample = cast(pointer[Sample], cython.address(samples[i, 0]))
            out = cast(pointer[Scores], cython.address(scores[i, 0]))
            given.time, given.clock, given.span = sample.time, sample.clock, sample.span
            if sample.span > 0 and not isnan(sample.value):
                given.value, given.expected = sample.value, out.expected
                self.judge(s, out)
            expire(s.trouble, s.found, given, out)
            out.flag = s.trouble.side
            if out.flag:
                cast(pointer[Note], cython.address(notes[i, 0]))[0] = s.trouble.note

    @cfunc
    def judge(self, s: pointer[State], out: pointer[Scores]) -> void:
        given = self.given
        turn_hour(s.past, given)
        withheld: bint = False
        if self.patterns and given.is_loss and not isnan(given.capacity):
            find_loss(s.loss, s.found + tests.LOSS, given)
        else:
            find_shift(s.shift, s.found + tests.SHIFT, s.past, given, out, self.least_shift)
            withheld = self.patterns and find_patterns(s, given, out)
        find_limit(s.limits, s.found + tests.WARNING, s.past, given, False)
        find_limit(s.limits + 1, s.found + tests.CRITICAL, s.past, given, True)
        merge(s.trouble, s.found, given, out)
        if not withheld:
            learn(s.past, given.value)
