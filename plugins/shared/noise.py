"""How noisy a series is, whatever its unit. noise.pxd has the structs and the rest."""

from cython import pointer
from cython.cimports.libc.math import sqrt
from cython.cimports.rrdwrap_plugins.shared.noise import Spread, clip


def learn_young_spread(s: pointer[Spread], residual: float, floor: float) -> None:
    """The exact form of `learn_spread`, for a deviation that may still move far in one step."""
    scale = max(s.sd, floor)
    if scale > 0:
        old = s.sd / scale
        new = clip(residual / scale, 3)
        s.sd = scale * sqrt(old * old + (new * new - old * old) / s.weight)
