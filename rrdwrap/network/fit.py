"""Fits a subspace: plainly, as the paper does, or so that anomalies do not pollute it."""

import dataclasses

import numpy as np
from numpy.typing import NDArray

from rrdwrap.columns import Floats
from rrdwrap.network.subspace import CONFIDENCE, Subspace, gap_patterns, q_statistic

FEWEST_ROWS = 48
# The robust fit starts from the calmest rows, and ends with all but the outliers.
CORE_SHARE, CORE_ROUNDS, TRIM_ROUNDS = 0.7, 3, 3
OUTLIER_OVER_MEDIAN = 3
# One run of outliers adds at most this many times the usual variance in its direction.
EXCURSION_SHARE = 1.0
# The normal axes count a little, so that no anomaly can hide in them whatever its size.
NORMAL_WEIGHT = 0.05
# The quietest axes are held to the variance at this place among them, counted from the top.
FLOOR_PLACE = 0.8
# A deviation of under 0.3 % of the links' usual swing is never remarkable.
FLOOR_OF_SWING = 1e-5


def fit_plain(table: Floats, rank: int | None, confidence: float = CONFIDENCE) -> Subspace:
    """Ordinary principal components. Without a rank, the paper's three-sigma rule chooses it."""
    floor, everything = variance_floor(table), np.ones(len(table))
    full = _first_guess(table, floor)
    for _ in range(TRIM_ROUNDS):
        mean, covariance = _moments(table, everything, full)
        full = _whitened(mean, covariance, len(table), floor)
    variances, axes = _components(covariance)
    variances = np.maximum(variances, floor)
    if rank is None:
        peaks = np.abs(full.deviations(table) @ axes.T).max(axis=0)
        rank = int(np.argmax([*(peaks > 3 * np.sqrt(variances))[:-1], True]))
    residual = variances[rank:]
    q = q_statistic(residual, confidence)
    weights, typical = np.ones(len(residual)), float(residual.sum())
    return Subspace(mean, axes[rank:], weights, rank, typical, q, *_trends(variances, axes, rank))


def fit_robust(table: Floats, confidence: float = CONFIDENCE) -> Subspace:
    """Fit the calm rows, then put each excursion back at a capped size.

    So a direction that bursts again and again becomes normal, and a single outage does not,
    however large or long. The normal axes are those with more than the average variance.
    """
    floor = variance_floor(table)
    calm = fit_calm(table, floor)
    errors = calm.spe(table)
    outlier = _outliers(errors, calm)
    run = np.cumsum(np.diff(outlier, prepend=False))
    totals = np.maximum(np.bincount(run, errors)[run], 1)
    weights = np.where(outlier, np.minimum(1, EXCURSION_SHARE * len(table) / totals), 1)
    mean, covariance = _moments(table, weights, calm)
    model = _whitened(mean, covariance, len(table), floor, confidence, split=True)
    # A burst along a normal axis is no trend: its links must still be named.
    return dataclasses.replace(model, trends=calm.trends, spreads=calm.spreads)


def fit_calm(table: Floats, floor: float, confidence: float = CONFIDENCE) -> Subspace:
    """Fit without the outliers. Every axis is residual, and measured in standard deviations."""
    model = _first_guess(table, floor)
    for turn in range(CORE_ROUNDS + TRIM_ROUNDS):
        errors = model.spe(table)
        if turn < CORE_ROUNDS:
            kept = errors <= np.quantile(errors, CORE_SHARE)
        else:
            kept = ~_outliers(errors, model)
        mean, covariance = _moments(table, kept.astype(np.float64), model)
        model = _whitened(mean, covariance, len(table), floor, confidence)
    return model


def variance_floor(table: Floats) -> float:
    """The least variance to believe of any axis, which keeps noiseless links from alarming."""
    swing = float(np.mean(_spreads(table) ** 2)) or float(np.mean(np.nanvar(table, axis=0)))
    return max(FLOOR_OF_SWING * swing, 1e-300)


def _spreads(table: Floats) -> Floats:
    low, high = np.nanquantile(table, [0.16, 0.84], axis=0)
    spreads: Floats = (high - low) / 2
    return spreads


def _first_guess(table: Floats, floor: float) -> Subspace:
    covariance = np.diag(_spreads(table) ** 2)
    return _whitened(np.nanmedian(table, axis=0), covariance, len(table), floor)


def _outliers(errors: Floats, model: Subspace) -> NDArray[np.bool_]:
    return errors > max(OUTLIER_OVER_MEDIAN * float(np.median(errors)), model.q)


def _moments(table: Floats, weights: Floats, model: Subspace) -> tuple[Floats, Floats]:
    """The weighted mean and covariance. For unknowns, this is one step of EM from `model`."""
    deviations = model.deviations(table)
    shift = weights @ deviations / weights.sum()
    deviations -= shift
    scatter = (deviations.T * weights) @ deviations
    for rows, unknown in gap_patterns(table):
        part = model.axes[:, unknown]
        scatter[np.ix_(unknown, unknown)] += weights[rows].sum() * np.linalg.pinv(part.T @ part)
    return model.mean + shift, scatter / weights.sum()


def _components(covariance: Floats) -> tuple[Floats, Floats]:
    variances, vectors = np.linalg.eigh(covariance)
    return variances[::-1], np.ascontiguousarray(vectors.T[::-1])


def _whitened(
    mean: Floats,
    covariance: Floats,
    rows: int,
    floor: float,
    confidence: float = CONFIDENCE,
    split: bool = False,
) -> Subspace:
    variances, axes = _components(covariance)
    links = len(variances)
    # A few rows cannot measure many axes.
    quiet = variances[min(int(FLOOR_PLACE * links), rows // 4)]
    variances = np.maximum(variances, max(quiet, floor, 1e-14 * variances[0]))
    large = min(int((variances > variances.mean()).sum()), max(1, links // 4))
    rank = large if split else 0
    weights = np.where(np.arange(links) < rank, NORMAL_WEIGHT, 1.0)
    scaled, q = axes / np.sqrt(variances)[:, None], q_statistic(weights, confidence)
    trends = _trends(variances, axes, large)
    return Subspace(mean, scaled, weights, rank, float(weights.sum()), q, *trends)


def _trends(variances: Floats, axes: Floats, count: int) -> tuple[Floats, Floats]:
    """The first axes, a standard deviation long, and each link's spread along the others."""
    spreads = np.sqrt(variances[count:] @ axes[count:] ** 2 + variances[-1])
    return axes[:count].T * np.sqrt(variances[:count]), spreads
