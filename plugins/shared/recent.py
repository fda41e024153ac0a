"""A short memory of standardised residuals, whose size does not depend on the step."""

import cython
from cython import pointer
from cython.cimports.libc.math import sqrt
from cython.cimports.rrdwrap_plugins.shared.recent import BLOCKS, WINDOW_BLOCKS, Recent
from cython.cimports.rrdwrap_plugins.shared.views import whole


def in_blocks(rows: int) -> tuple[int, int]:
    """Divide a window into a number of blocks, and the samples in each."""
    most: int = WINDOW_BLOCKS
    stride = -(-rows // most)
    return round(rows / stride), stride


def push(r: pointer[Recent], z: float, stride: float) -> None:
    newest = whole(r.newest)
    if r.filled >= stride:
        r.newest = newest = (newest + 1) & (BLOCKS - 1)
        r.blocks[newest] = r.filled = 0
    r.blocks[newest] += z
    r.filled += 1


def forget(r: pointer[Recent]) -> None:
    for i in range(BLOCKS):
        r.blocks[i] = 0


def learn_correlation(r: pointer[Recent], z: float, memory: float) -> None:
    z = max(-3.0, min(3.0, z))
    r.power += (z * z - r.power) / memory
    r.echo += (z * r.last - r.echo) / memory
    r.last = z


def correlation_length(r: pointer[Recent]) -> float:
    """How many samples say as much as one independent sample: (1 + rho) / (1 - rho)."""
    rho = max(0.0, min(0.99, r.echo / r.power)) if r.power > 1e-6 else 0.0
    return (1 + rho) / (1 - rho)


def total(r: pointer[Recent], first: cython.int, count: cython.int) -> float:
    """The sum of `count` blocks, going back in time from the one that is `first` blocks old."""
    start: cython.int = whole(r.newest) - first
    result = 0.0
    for i in range(count):
        result += r.blocks[(start - i) & (BLOCKS - 1)]
    return result


def mean_shift(r: pointer[Recent], blocks: cython.int, stride: float) -> float:
    """The generalised likelihood ratio of a shift that began within the window, in sigmas.

    For independent samples this is the largest |sum of the last n| / sqrt(n).
    """
    newest = whole(r.newest)
    length = correlation_length(r)
    count = r.filled
    running, best = 0.0, 0.0
    for i in range(blocks):
        running += r.blocks[(newest - i) & (BLOCKS - 1)]
        best = max(best, running * running / (count * min(count, length)))
        count += stride
    return sqrt(best)
