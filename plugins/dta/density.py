"""DTA's two baseline densities: how well each fits, and where a Weibull's ratio decides."""

import cython
from cython import cfunc, declare, double, p_double
from cython.cimports.libc.math import INFINITY, exp, log, tgamma
from cython.cimports.rrdwrap_plugins.dta.density import Weibull

# The test has six bins of equal probability.
NORMAL_EDGES = declare(double[5], [-0.96742, -0.43073, 0, 0.43073, 0.96742])
HALVINGS = declare(cython.int, 12)


def fit_weibull(mean: float, sd: float) -> Weibull:
    """By moments, with the approximation of Justus et al. for the shape."""
    shape = max(0.5, min((sd / mean) ** -1.086, 500.0))
    return Weibull(shape, mean / tgamma(1 + 1 / shape))


@cfunc
def chi_square(values: p_double, count: cython.int, edges: p_double) -> float:
    statistic = 0.0
    before: cython.int = 0
    for edge in range(6):
        below: cython.int = 0
        for i in range(count):
            below += edge == 5 or values[i] < edges[edge]
        statistic += (6 * (below - before) - count) ** 2
        before = below
    return statistic / (6.0 * count)


def gaussian_misfit(values: p_double, count: cython.int, mean: float, sd: float) -> float:
    edges = declare(double[5])
    for i in range(5):
        edges[i] = mean + sd * NORMAL_EDGES[i]
    return chi_square(values, count, edges)


def weibull_misfit(values: p_double, count: cython.int, w: Weibull) -> float:
    edges = declare(double[5])
    for i in range(5):
        edges[i] = w.scale * (-log((5 - i) / 6.0)) ** (1 / w.shape)
    return chi_square(values, count, edges)


@cfunc
def log_density(w: Weibull, value: float) -> float:
    """Without its constant term."""
    if value <= 0:
        return -INFINITY
    scaled = log(value / w.scale)
    return (w.shape - 1) * scaled - exp(min(w.shape * scaled, 700.0))


def weibull_limit(w: Weibull, mean: float, shift: float, log_ratio: float) -> float:
    """How far along a shift, as a share of it, the likelihood ratio reaches a threshold."""
    low, high = 0.0, 2.0
    for _ in range(HALVINGS):
        middle = (low + high) / 2
        value = mean + middle * shift
        if value <= 0 or log_density(w, value - shift) - log_density(w, value) >= log_ratio:
            high = middle
        else:
            low = middle
    return high
