"""The conditional-entropy analysis that gave the DTA papers their minimum duration and size."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rrdwrap.columns import Floats

SIZES = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0)
ORDERS = 12
STATES = 8
LEAST_SAMPLES = 500
_CLEAR_RISE = 0.03
_STILL_LEVEL = 0.75


@dataclass(frozen=True)
class Entropies:
    """`bits[i, l]` is the entropy of a sample given the l before it.

    Row i keeps only the values within SIZES[i] of the mean.
    """

    bits: Floats

    @property
    def dependence(self) -> Floats:
        """For each size, the share of a sample's entropy that the sample before explains."""
        with np.errstate(invalid="ignore"):
            return 1 - self.bits[:, 1] / self.bits[:, 0]

    @property
    def size(self) -> float | None:
        """The widest interval that still keeps lasting changes out, if any stands out."""
        dependence = self.dependence
        # A daily cycle adds dependence too, in the narrow intervals. Look past where that ends.
        calmest = int(np.argmin(np.nan_to_num(np.diff(dependence), nan=1)))
        rise = np.nan_to_num(dependence - dependence[calmest])
        rise[:calmest] = 0
        if rise.max() < _CLEAR_RISE:
            return None
        return SIZES[int(np.argmax(rise > max(_CLEAR_RISE / 2, rise.max() / 5))) - 1]

    @property
    def order(self) -> int | None:
        """The last order before the entropy falls away, with the anomalies left in."""
        fallen = self.bits[-1, 1:] < _STILL_LEVEL * self.bits[-1, 1]
        return int(np.argmax(fallen)) if fallen.any() else None


def entropies(values: Floats) -> Entropies:
    """Decimate the values with each interval, and fit Markov chains of each order."""
    values = values[np.isfinite(values)]
    mean = float(values.mean()) if len(values) else 0.0
    bits = np.full((len(SIZES), ORDERS + 1), np.nan)
    for row, size in enumerate(SIZES if mean else ()):
        places = (values - mean) / abs(mean) / size
        places = places[np.abs(places) <= 1]
        if len(places) >= LEAST_SAMPLES:
            states = np.minimum((places + 1) / 2 * STATES, STATES - 1).astype(np.int64)
            bits[row] = [conditional_entropy(states, order) for order in range(ORDERS + 1)]
    return Entropies(bits)


def conditional_entropy(states: NDArray[np.int64], order: int) -> float:
    """In bits. States count from 0 to below STATES."""
    contexts = np.zeros(len(states) - order, dtype=np.int64)
    for lag in range(order):
        contexts = contexts * STATES + states[lag : lag + len(contexts)]
    return max(0.0, _entropy(contexts * STATES + states[order:]) - _entropy(contexts))


def _entropy(symbols: NDArray[np.int64]) -> float:
    shares = np.unique(symbols, return_counts=True)[1] / len(symbols)
    return float(-(shares * np.log2(shares)).sum())
