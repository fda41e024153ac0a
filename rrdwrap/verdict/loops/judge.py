# cython: legacy_implicit_noexcept=True
"""Puts each sample to the tests that suit its series."""

from typing import Any

import cython
from cython import bint, cast, cfunc, double, pointer, void
from cython.cimports.libc.math import INFINITY, NAN, isnan
from cython.cimports.rrdwrap.columns import Sample, Scores
from cython.cimports.rrdwrap.verdict.loops import trouble as tests
from cython.cimports.rrdwrap.verdict.loops.ceiling import find_ceiling
from cython.cimports.rrdwrap.verdict.loops.common import Given, end
from cython.cimports.rrdwrap.verdict.loops.creep import find_creep
from cython.cimports.rrdwrap.verdict.loops.filling import find_filling
from cython.cimports.rrdwrap.verdict.loops.frozen import find_frozen
from cython.cimports.rrdwrap.verdict.loops.judge import State
from cython.cimports.rrdwrap.verdict.loops.limit import find_limit, is_in_use
from cython.cimports.rrdwrap.verdict.loops.loss import find_loss
from cython.cimports.rrdwrap.verdict.loops.outage import find_outage
from cython.cimports.rrdwrap.verdict.loops.past import learn, turn_hour
from cython.cimports.rrdwrap.verdict.loops.shift import find_shift, overrule
from cython.cimports.rrdwrap.verdict.loops.surge import find_surge
from cython.cimports.rrdwrap.verdict.loops.trouble import TESTS, Note, expire, merge

STATE_SIZE = (cython.sizeof(State) + 7) // 8


@cfunc
def is_quicker_test_on(s: pointer[State]) -> bint:
    return s.found[tests.OUTAGE].side or s.found[tests.SURGE].side or s.found[tests.FROZEN].side


@cfunc
def choose_tests(
    s: pointer[State], runs: pointer[bint], given: pointer[Given], patterns: bint
) -> void:
    runs[tests.LOSS] = patterns and given.is_loss and not isnan(given.capacity)
    runs[tests.SHIFT] = not runs[tests.LOSS]
    runs[tests.WARNING] = is_in_use(s.limits, given.warning)
    runs[tests.CRITICAL] = is_in_use(s.limits + 1, given.critical)
    patterns = patterns and not runs[tests.LOSS]
    runs[tests.OUTAGE] = runs[tests.CEILING] = patterns and given.has_outages
    runs[tests.SURGE] = patterns and given.watched[1]
    runs[tests.FILLING] = patterns and given.fills != 0
    runs[tests.FROZEN] = patterns and given.fills == 0
    runs[tests.CREEP] = patterns


@cfunc
def judge(
    s: pointer[State], runs: pointer[bint], given: pointer[Given], out: pointer[Scores]
) -> void:
    """Judge a known sample, and then learn from it unless a test withholds it."""
    found, past, was_quicker_test_on = s.found, s.past, is_quicker_test_on(s)
    withheld: bint = False
    turn_hour(past, given)
    if runs[tests.SHIFT]:
        find_shift(s.shift, found + tests.SHIFT, past, given, out)
    if runs[tests.LOSS]:
        find_loss(s.loss, found + tests.LOSS, given)
    if runs[tests.OUTAGE]:
        withheld |= find_outage(s.outage, found + tests.OUTAGE, past, given)
    if runs[tests.SURGE]:
        withheld |= find_surge(s.surge, found + tests.SURGE, past, given)
    if runs[tests.FROZEN]:
        withheld |= find_frozen(s.frozen, found + tests.FROZEN, past, given)
    if runs[tests.CEILING]:
        find_ceiling(s.ceiling, found + tests.CEILING, past, given, s.frozen.stuck)
    if runs[tests.CREEP]:
        find_creep(s.creep, found + tests.CREEP, past, given, withheld)
    if runs[tests.FILLING]:
        find_filling(s.filling, found + tests.FILLING, past, given)
    if runs[tests.WARNING]:
        find_limit(s.limits, found + tests.WARNING, past, given, False)
    if runs[tests.CRITICAL]:
        find_limit(s.limits + 1, found + tests.CRITICAL, past, given, True)
    for test in range(TESTS):
        if found[test].side and not runs[test]:  # the profile or the description has changed
            end(found + test, given.time, True)
    if was_quicker_test_on:
        overrule(s.shift, found + tests.SHIFT, given, out, not is_quicker_test_on(s))
    merge(s.trouble, found, given, out)
    if not withheld:
        learn(past, given.value)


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
    runs: bint[TESTS]

    def __init__(
        self,
        step: float,
        adopt_after: float,
        direction: str,
        quantity: Any,
        is_counter: bint,
        patterns: bint,
        has_outages: bint,
        least_shift: float,
    ) -> None:
        given = self.given
        given.step, given.adopt_after = step, adopt_after
        given.watched[0], given.watched[1] = direction != "rise", direction != "drop"
        given.is_counter, given.has_outages = is_counter, has_outages
        given.by_difference = quantity.change == "difference"
        given.is_loss = quantity.name == "loss"
        given.fills = quantity.fills * (-1 if quantity.bad == "drop" else 1)
        given.least_shift, self.patterns = least_shift, patterns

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
        choose_tests(s, self.runs, given, self.patterns)
        for i in range(samples.shape[0]):
            sample = cast(pointer[Sample], cython.address(samples[i, 0]))
            out = cast(pointer[Scores], cython.address(scores[i, 0]))
            given.time, given.clock, given.span = sample.time, sample.clock, sample.span
            if sample.span > 0 and not isnan(sample.value):
                given.value, given.expected = sample.value, out.expected
                judge(s, self.runs, given, out)
            expire(s.trouble, s.found, given, out)
            out.flag = s.trouble.side
            if out.flag:
                cast(pointer[Note], cython.address(notes[i, 0]))[0] = s.trouble.note
