"""The test for small, sharp steps between steady levels, as a change of route leaves in latency."""

import cython
from cython.cimports.libc.math import INFINITY, NAN, ceil, copysign, fabs, isnan
from cython.cimports.rrdwrap.columns import (
    ADOPTED,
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
from cython.cimports.rrdwrap_plugins.loops.auto_scale import learn_grain, trivial_move
from cython.cimports.rrdwrap_plugins.loops.auto_shift import Settings
from cython.cimports.rrdwrap_plugins.loops.auto_steps import Steps
from cython.cimports.rrdwrap_plugins.loops.auto_window import (
    WINDOW_ROOM,
    clip,
    extend,
    jump_at,
    look_back,
    median,
    slide,
    window_median,
)

# In samples: those needed before judging, the noise's memory, and the fewest that make a step.
LEARNING = cython.declare(cython.double, 48)
NOISE_MEMORY = cython.declare(cython.double, 300)
FEWEST = cython.declare(cython.double, 4)
# A sample this share of the limit beyond it is clear evidence. One further out is no clearer.
STEP_CLEAR = cython.declare(cython.double, 0.5)
# A level is steady if its samples lie within this share of the limit.
STEADY = cython.declare(cython.double, 0.5)
# Congestion begins and ends where samples cross half this many limits.
FRINGE = cython.declare(cython.double, 8)
# A further step is part of the open event unless this share of it came in one move.
SHARP = cython.declare(cython.double, 0.5)
# Congestion is over once so many samples have fitted one level.
CALM = cython.declare(cython.double, 20)
# A further step, or what is left after a return, is ignored under this share of the event.
MINOR = cython.declare(cython.double, 0.15)


@cython.cfunc
@cython.exceptval(check=False)
def start_plateau(s: cython.pointer[Steps]) -> cython.void:
    """Take the recent samples as the level, and see whether it is a steady one."""
    distances = cython.declare(cython.double[31])
    count = cython.cast(cython.int, s.recent.count)
    s.plateau.count = s.plateau.next = 0
    for i in range(count):
        slide(cython.address(s.plateau), s.recent.ordered[i], WINDOW_ROOM)
        distances[i] = fabs(s.recent.ordered[i] - s.level)
    s.rough = median(distances, count) > STEADY * s.limit
    s.evidence[0] = s.evidence[1] = 0


@cython.cfunc
@cython.exceptval(check=False)
def find_onset(s: cython.pointer[Steps], was_rough: cython.bint) -> cython.int:
    """Congestion has no level to be near, so its edges are where samples leave the steady one."""
    before, after = s.expected, s.level
    fringe = copysign(min(fabs(after - before), FRINGE * s.limit), after - before)
    if was_rough and not s.rough:
        before = after - fringe
    elif s.rough:
        after = before + fringe
    return look_back(cython.address(s.trail), before, after, s.age - 1)


@cython.cfunc
@cython.exceptval(check=False)
def take_step(s: cython.pointer[Steps], scores: cython.p_double) -> cython.void:
    """Open or close an event, or replace it if the step is news in its own right."""
    was_rough = s.rough
    start_plateau(s)
    step, minor = s.level - s.expected, MINOR * fabs(s.expected - s.normal)
    if s.flag and fabs(s.level - s.normal) < max(s.limit, minor):
        s.flag, s.rough = 0, False
        s.age = scores[ONSET] = find_onset(s, was_rough)
        return
    onset = find_onset(s, was_rough)
    if s.flag and s.flag * (s.level - s.normal) > 0:
        sharp = jump_at(cython.address(s.trail), onset) / step > SHARP
        if was_rough or fabs(step) < minor or not sharp:
            return
    elif s.flag and was_rough:
        s.expected = s.normal
    scores[ADOPTED] = fabs(s.flag)
    s.flag = 1 if s.level > s.expected else -1
    s.normal = s.expected
    s.age = s.event_age = scores[ONSET] = onset


@cython.cfunc
@cython.exceptval(check=False)
def weigh(
    s: cython.pointer[Steps],
    settings: cython.pointer[Settings],
    value: float,
    scores: cython.p_double,
) -> cython.void:
    """Add a known sample to the evidence, and to the plateau if it fits."""
    needed = max(FEWEST, ceil(settings.duration / settings.step))
    slide(cython.address(s.recent), value, cython.cast(cython.int, min(needed, WINDOW_ROOM)))
    s.level = window_median(cython.address(s.recent))
    s.expected = window_median(cython.address(s.plateau)) if s.learned else value
    least = max(settings.change, 1e-6) * fabs(s.expected)
    least = max(least, trivial_move(cython.address(s.grain)), 1e-300)
    # The noise was learned at the normal level, and may have grown with it.
    growth = clip(s.expected / s.normal, 1, 10) if s.flag and s.normal else 1
    s.limit = max(least, settings.spreads * s.noise * growth)
    deviation = value - s.expected
    s.learned += 1
    s.event_age += 1
    if s.learned > LEARNING:
        for up in range(2):
            ratio = clip(((2 * up - 1) * deviation / s.limit - 1) / STEP_CLEAR, -1, 1)
            s.evidence[up] = clip(s.evidence[up] + ratio / needed, 0, 1)
    evidence = max(s.evidence[0], s.evidence[1])
    if evidence > 0.9999 and s.level != s.expected:
        take_step(s, scores)
    elif s.flag and s.event_age * settings.step >= settings.adopt_after:
        s.flag, s.rough = 0, False
        scores[ADOPTED] = 1
    elif s.flag and not evidence and fabs(s.expected - s.normal) < s.limit / 2:
        s.flag, s.rough = 0, False  # it has crept back
    elif not evidence or fabs(deviation) < s.limit:
        slide(cython.address(s.plateau), value, WINDOW_ROOM)
        if s.plateau.count >= CALM:
            s.rough = False
    if evidence * needed < 1.5 and not s.rough:
        most = 3 * s.noise + least / 10 if s.learned > LEARNING else INFINITY
        s.noise += (min(fabs(deviation), most) - s.noise) / min(s.learned, NOISE_MEMORY)
        learn_grain(cython.address(s.grain), value, NOISE_MEMORY)
    if s.learned == LEARNING:  # a spike among the first samples must not pass for noise
        quarter = cython.cast(cython.int, s.plateau.count / 4)
        s.noise = min(s.noise, s.plateau.ordered[3 * quarter] - s.plateau.ordered[quarter])
    if s.learned > LEARNING:
        centre = s.normal if s.flag else s.expected
        scores[SCORE] = max(evidence, fabs(s.flag * (s.level - centre)) / s.limit)
        scores[EXPECTED], scores[LEVEL] = centre, s.level
        scores[LOWER], scores[UPPER] = centre - s.limit, centre + s.limit


def judge_steps(
    s: cython.pointer[Steps],
    settings: cython.pointer[Settings],
    sample: cython.p_double,
    scores: cython.p_double,
) -> None:
    """Score one row of the samples table, then learn from it."""
    # A consolidated row mixes spikes into the level, by more than the steps looked for.
    value = sample[VALUE] if sample[SPAN] == 1 else NAN
    s.age += 1
    extend(cython.address(s.trail), value)
    if not isnan(value):
        weigh(s, settings, value, scores)
    scores[FLAG] = s.flag
