"""How noisy a series is, whatever its unit. spread.pxd has the structs and the rest."""

import cython
from cython.cimports.libc.math import sqrt
from cython.cimports.rrdwrap_plugins.loops.spread import Spread, clip


@cython.cfunc
@cython.exceptval(check=False)
def learn_young_spread(s: cython.pointer[Spread], residual: float, floor: float) -> cython.void:
    """The exact form of `learn_spread`, for a deviation that may still move far in one step."""
    scale = max(s.sd, floor)
    if scale > 0:
        old = s.sd / scale
        new = clip(residual / scale, 3)
        s.sd = scale * sqrt(old * old + (new * new - old * old) / s.weight)
