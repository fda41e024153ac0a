"""The normal and residual subspaces of a table of links, after Lakhina, Crovella and Diot.

Tables have a row for each time and a column for each link, and NaN where a value is unknown.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

from rrdwrap.columns import Floats

CONFIDENCE = 0.999
Indices = NDArray[np.intp]


@dataclass(frozen=True)
class Subspace:
    """`axes` turns a deviation from `mean` into coordinates, a row for each.

    The squared prediction error (SPE) is the sum of their squares times `weights`. It averages
    `typical`, and its Q-statistic is `q`. `rank` counts the normal axes. On ordinary rows the
    links move together along the columns of `trends`, and each strays from that by its `spreads`.
    """

    mean: Floats
    axes: Floats
    weights: Floats
    rank: int
    typical: float
    q: float
    trends: Floats
    spreads: Floats

    def deviations(self, table: Floats) -> Floats:
        """Rows less the mean. An unknown becomes the value that best suits the known ones."""
        deviations = table - self.mean
        if not np.isnan(table).any():
            return deviations
        known = np.where(np.isnan(table), 0, deviations) @ self.axes.T
        for rows, unknown in gap_patterns(table):
            best = np.linalg.lstsq(self.axes[:, unknown], -known[rows].T, rcond=None)[0]
            deviations[np.ix_(rows, unknown)] = best.T
        return deviations

    def spe(self, table: Floats) -> Floats:
        errors: Floats = (self.deviations(table) @ self.axes.T) ** 2 @ self.weights
        return errors

    def smallest_detectable(self, routing: Floats, threshold: float) -> Floats:
        """The paper's sufficient size for each flow, in the links' unit. NaN if there is none."""
        visible = self.weights @ (self.axes @ routing) ** 2
        # Twice the threshold's radius outweighs any ordinary row that points the other way.
        return 2 * np.sqrt(threshold / np.where(visible > 0, visible, np.nan))


def q_statistic(variances: Floats, confidence: float = CONFIDENCE) -> float:
    """Jackson and Mudholkar's limit for a sum of squared Gaussians with these variances."""
    unit = float(variances.max())
    phi1, phi2, phi3 = (float(((variances / unit) ** power).sum()) for power in (1, 2, 3))
    # The formula fails at h <= 0, where one axis dwarfs many. Near 0 it is the log-normal limit.
    h = max(1 - 2 * phi1 * phi3 / (3 * phi2**2), 1e-3)
    c = NormalDist().inv_cdf(confidence)
    base = c * h * math.sqrt(2 * phi2) / phi1 + 1 + phi2 * h * (h - 1) / phi1**2
    return unit * phi1 * math.pow(base, 1 / h)


def gap_patterns(table: Floats) -> Iterator[tuple[Indices, Indices]]:
    """Rows that lack the same links, with those links."""
    unknown = np.isnan(table)
    patterns: dict[bytes, list[int]] = {}
    for row in np.flatnonzero(unknown.any(axis=1)).tolist():
        patterns.setdefault(unknown[row].tobytes(), []).append(row)
    for rows in patterns.values():
        yield np.array(rows), np.flatnonzero(unknown[rows[0]])


def usable_part(table: Floats) -> tuple[Indices, Indices]:
    """The rows and links to fit: links that vary and are mostly known, and rows with most."""
    known = ~np.isnan(table)
    varies = np.fmax.reduce(table, initial=-np.inf) > np.fmin.reduce(table, initial=np.inf)
    counts = known.sum(axis=0)
    if not varies.any():
        return np.arange(0), np.arange(0)
    links = np.flatnonzero(varies & (2 * counts >= np.median(counts[varies])))
    return np.flatnonzero(mostly_known(table[:, links])), links


def mostly_known(table: Floats) -> NDArray[np.bool_]:
    """Which rows have enough links to be scored."""
    enough: NDArray[np.bool_] = 2 * np.isnan(table).sum(axis=1) <= table.shape[1]
    return enough
