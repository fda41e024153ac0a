"""The test for small, sharp steps between steady levels, as a change of route leaves in latency."""

import cython
from cython import bint, cfunc, declare, double, pointer, void
from cython.cimports.libc.math import INFINITY, NAN, ceil, copysign, fabs, isnan
from cython.cimports.rrdwrap.columns import Sample, Scores
from cython.cimports.rrdwrap_plugins.auto import window
from cython.cimports.rrdwrap_plugins.auto.scale import learn_grain, trivial_move
from cython.cimports.rrdwrap_plugins.auto.shift import Settings
from cython.cimports.rrdwrap_plugins.auto.steps import Steps
from cython.cimports.rrdwrap_plugins.auto.window import WINDOW_ROOM, clip
from cython.cimports.rrdwrap_plugins.shared.views import whole

# In samples: those needed before judging, the noise's memory, and the fewest that make a step.
LEARNING = declare(double, 48)
NOISE_MEMORY = declare(double, 300)
FEWEST = declare(double, 4)
# A sample this share of the limit beyond it is clear evidence. One further out is no clearer.
STEP_CLEAR = declare(double, 0.5)
# A level is steady if its samples lie within this share of the limit.
STEADY = declare(double, 0.5)
# Congestion begins and ends where samples cross half this many limits.
FRINGE = declare(double, 8)
# A further step is part of the open event unless this share of it came in one move.
SHARP = declare(double, 0.5)
# Congestion is over once so many samples have fitted one level.
CALM = declare(double, 20)
# A further step, or what is left after a return, is ignored under this share of the event.
MINOR = declare(double, 0.15)


@cfunc
def start_plateau(s: pointer[Steps]) -> void:
    """Take the recent samples as the level, and see whether it is a steady one."""
    distances = declare(double[31])
    count = whole(s.recent.count)
    s.plateau.count = s.plateau.next = 0
    for i in range(count):
        window.slide(s.plateau, s.recent.ordered[i], WINDOW_ROOM)
        distances[i] = fabs(s.recent.ordered[i] - s.level)
    s.rough = window.median(distances, count) > STEADY * s.limit
    s.evidence[0] = s.evidence[1] = 0


@cfunc
def find_onset(s: pointer[Steps], was_rough: bint) -> cython.int:
    """Congestion has no level to be near, so its edges are where samples leave the steady one."""
    before, after = s.expected, s.level
    fringe = copysign(min(fabs(after - before), FRINGE * s.limit), after - before)
    if was_rough and not s.rough:
        before = after - fringe
    elif s.rough:
        after = before + fringe
    return window.look_back(s.trail, before, after, s.age - 1)


@cfunc
def take_step(s: pointer[Steps], out: pointer[Scores]) -> void:
    """Open or close an event, or replace it if the step is news in its own right."""
    was_rough = s.rough
    start_plateau(s)
    step, minor = s.level - s.expected, MINOR * fabs(s.expected - s.normal)
    if s.flag and fabs(s.level - s.normal) < max(s.limit, minor):
        s.flag, s.rough = 0, False
        s.age = out.onset = find_onset(s, was_rough)
        s.expected = s.normal
        return
    onset = find_onset(s, was_rough)
    if s.flag and s.flag * (s.level - s.normal) > 0:
        sharp = window.jump_at(s.trail, onset) / step > SHARP
        if was_rough or fabs(step) < minor or not sharp:
            return
    elif s.flag and was_rough:
        s.expected = s.normal
    out.adopted = fabs(s.flag)
    s.flag = 1 if s.level > s.expected else -1
    s.normal = s.expected
    s.age = s.event_age = out.onset = onset


@cfunc
def weigh(
    s: pointer[Steps], settings: pointer[Settings], value: float, out: pointer[Scores]
) -> void:
    """Add a known sample to the evidence, and to the plateau if it fits."""
    needed = max(FEWEST, ceil(settings.duration / settings.step))
    window.slide(s.recent, value, whole(min(needed, WINDOW_ROOM)))
    s.level = window.window_median(s.recent)
    s.expected = window.window_median(s.plateau) if s.learned else value
    least = max(settings.change, 1e-6) * fabs(s.expected)
    least = max(least, trivial_move(s.grain), 1e-300)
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
        take_step(s, out)
    elif s.flag and s.event_age * settings.step >= settings.adopt_after:
        s.flag, s.rough = 0, False
        out.adopted = 1
    elif s.flag and not evidence and fabs(s.expected - s.normal) < s.limit / 2:
        s.flag, s.rough = 0, False  # it has crept back
    elif not evidence or fabs(deviation) < s.limit:
        window.slide(s.plateau, value, WINDOW_ROOM)
        if s.plateau.count >= CALM:
            s.rough = False
    if evidence * needed < 1.5 and not s.rough:
        most = 3 * s.noise + least / 10 if s.learned > LEARNING else INFINITY
        s.noise += (min(fabs(deviation), most) - s.noise) / min(s.learned, NOISE_MEMORY)
        learn_grain(s.grain, value, NOISE_MEMORY)
    if s.learned == LEARNING:  # a spike among the first samples must not pass for noise
        quarter = whole(s.plateau.count / 4)
        s.noise = min(s.noise, s.plateau.ordered[3 * quarter] - s.plateau.ordered[quarter])
    if s.learned > LEARNING:
        centre = s.normal if s.flag else s.expected
        out.score = max(evidence, fabs(s.flag * (s.level - centre)) / s.limit)
        out.expected, out.level = centre, s.level
        out.lower, out.upper = centre - s.limit, centre + s.limit


def judge_steps(
    s: pointer[Steps], settings: pointer[Settings], sample: pointer[Sample], out: pointer[Scores]
) -> None:
    """Score one row of the samples table, then learn from it."""
    # A consolidated row mixes spikes into the level, by more than the steps looked for.
    value = sample.value if sample.span == 1 else NAN
    s.age += 1
    window.extend(s.trail, value)
    if not isnan(value):
        weigh(s, settings, value, out)
    out.flag = s.flag
