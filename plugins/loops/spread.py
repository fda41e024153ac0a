"""How noisy a series is, without reference to its unit. spread.pxd declares the structs."""

import cython
from cython.cimports.libc.math import fabs, sqrt
from cython.cimports.rrdwrap_plugins.loops.spread import Grain, Spread

# Keeps scores finite when a series that never moved does so.
MOST_SIGMAS = cython.declare(cython.double, 100)
CLIP_SIGMAS = cython.declare(cython.double, 3)
LEVEL_FLOOR = cython.declare(cython.double, 0.002)
# Under a half, so that a lasting move of one count still passes two sigmas.
GRAIN_FLOOR = cython.declare(cython.double, 0.4)


@cython.cfunc
@cython.exceptval(check=False)
def clip(value: float, limit: float) -> float:
    return max(-limit, min(limit, value))


@cython.cfunc
@cython.exceptval(check=False)
def sigmas(residual: float, sd: float) -> float:
    return clip(residual / sd, MOST_SIGMAS) if residual != 0 else 0.0


@cython.cfunc
@cython.exceptval(check=False)
def learn_spread(
    s: cython.pointer[Spread], residual: float, floor: float, memory: float
) -> cython.void:
    """Works in ratios, so that no square overflows."""
    s.weight = min(s.weight + 1, memory)
    scale = max(s.sd, floor)
    if scale > 0:
        old = s.sd / scale
        new = clip(residual / scale, CLIP_SIGMAS)
        s.sd = scale * sqrt(old * old + (new * new - old * old) / s.weight)


@cython.cfunc
@cython.exceptval(check=False)
def learn_grain(g: cython.pointer[Grain], value: float, memory: float) -> cython.void:
    move = fabs(value - g.last)
    g.last = value
    if move > 0:
        g.size = min(move, 1.05 * g.size) if g.moves > 0 else move
        g.moves += 1
    g.share += ((move > 0) - g.share) * max(1 / memory, 0.004)


@cython.cfunc
@cython.exceptval(check=False)
def noise_floor(g: cython.pointer[Grain], level: float) -> float:
    """The least noise to assume. Counts that mostly stand still get it from their usual move."""
    # One spike is two moves, and says nothing about the grain.
    grain = g.size * min(GRAIN_FLOOR, 4 * sqrt(g.share)) if g.moves > 2 else 0.0
    return max(grain, LEVEL_FLOOR * fabs(level))
