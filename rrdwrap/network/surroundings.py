"""Weighs a sudden change against the week's calm rows, and against the rows around it.

Bursts come in clusters, so a direction in which the neighbours are unsettled counts for less.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rrdwrap.columns import Floats
from rrdwrap.network.causes import Deviation
from rrdwrap.network.subspace import Subspace, q_statistic

# Rows on each side. The week's covariance weighs as much as PRIOR_ROWS of them.
AROUND, PRIOR_ROWS = 12, 20
# The thresholds, as multiples of Q: for the whole SPE, and for its part along one flow. Where flows
# are tested, the whole SPE is needed only for what no single flow explains.
SPE_MARGIN, FLOW_MARGIN, SPE_MARGIN_BESIDE_FLOWS = 1.15, 2.25, 2.0
# Every flow's variance has this many times the median flow's added, because quiet flows often
# burst by amounts that are large only for them.
FLOW_FLOOR = 2.0
# Beyond this squared length a neighbour would only add rounding errors.
_LOUDEST = 1e8
_BLOCK_CELLS = 50_000


class Surroundings:
    """`model` fits the changes of calm rows, and `swings` say how unsettled each row is.

    A change that lasts unsettles the rows after it. So `later_swings`, if given, stand in for
    those, less the loudest, which may be the same anomaly.
    """

    def __init__(
        self,
        model: Subspace,
        swings: Floats,
        routing: Floats,
        confidence: float,
        later_swings: Floats | None = None,
    ) -> None:
        self.model, self.swings, self.routing, self.confidence = model, swings, routing, confidence
        self._lasts = later_swings is not None
        self._earlier = self._neighbours(swings)[:, :AROUND]
        self._later = self._neighbours(swings if later_swings is None else later_swings)[
            :, -AROUND:
        ]
        self._crossing = routing.any(axis=0)
        self._paths = model.axes @ routing[:, self._crossing]
        self._precisions = (self._paths**2).sum(axis=0)
        has_flows = self._crossing.any()
        self._floor = FLOW_FLOOR / np.median(self._precisions) if has_flows else 0.0
        self._spe_limit = (SPE_MARGIN_BESIDE_FLOWS if has_flows else SPE_MARGIN) * model.q
        self._flow_limit = FLOW_MARGIN * q_statistic(np.ones(1), confidence)

    def scores(self, changes: Floats) -> Floats:
        """Each row's SPE, or its part along the best flow, over the threshold for that."""
        scaled = self.model.deviations(changes) @ self.model.axes.T
        size = max(1, _BLOCK_CELLS // max(self._paths.shape))
        blocks = (slice(at, at + size) for at in range(0, len(scaled), size))
        return np.concatenate([self._score(scaled[rows], self._unsettled(rows)) for rows in blocks])

    def smallest_detectable(self) -> Floats:
        """The paper's sufficient size for each flow, among calm neighbours."""
        sizes = self.model.smallest_detectable(self.routing, self._spe_limit)
        along = 2 * np.sqrt(self._flow_limit * (1 / self._precisions + self._floor))
        sizes[self._crossing] = np.fmin(sizes[self._crossing], along)
        return sizes

    def deviation(self, row: int, change: Floats) -> Deviation:
        """A change at this row, with the axes shrunk where its neighbours are unsettled."""
        (unsettled,) = self._unsettled(slice(row, row + 1))
        lengths, directions = np.linalg.svd(unsettled, full_matrices=False)[1:]
        shrink = 1 - np.sqrt(1 - lengths**2)
        axes = self.model.axes - (directions.T * shrink) @ (directions @ self.model.axes)
        nearby = np.abs(np.nan_to_num(self.swings[max(0, row - AROUND) : row + AROUND + 1]))
        usual = (self.model.trends**2).sum(axis=1) + self.model.spreads**2
        spreads = np.sqrt(usual + np.median(nearby, axis=0) ** 2)
        q = SPE_MARGIN * self.model.q
        return Deviation(change, axes, q, np.zeros((len(axes), 0)), spreads)

    def _neighbours(self, swings: Floats) -> Floats:
        """By row, neighbour and axis."""
        scaled = self.model.deviations(swings) @ self.model.axes.T
        scaled /= np.sqrt(np.maximum((scaled**2).sum(axis=1, keepdims=True) / _LOUDEST, 1))
        padded = np.pad(scaled, ((AROUND, AROUND), (0, 0)))
        windows: Floats = sliding_window_view(padded, 2 * AROUND + 1, axis=0).transpose(0, 2, 1)
        return windows

    def _unsettled(self, rows: slice) -> Floats:
        """For each row a matrix U, such that I - U'U is the inverse of its own covariance."""
        around = np.concatenate((self._earlier[rows], self._later[rows]), axis=1)
        if self._lasts:
            loudest = AROUND + (self._later[rows] ** 2).sum(axis=2).argmax(axis=1)
            around[np.arange(len(around)), loudest] = 0
        gram = around @ around.transpose(0, 2, 1) + PRIOR_ROWS * np.eye(2 * AROUND)
        unsettled: Floats = np.linalg.inv(np.linalg.cholesky(gram)) @ around
        return unsettled

    def _score(self, scaled: Floats, unsettled: Floats) -> Floats:
        excused = unsettled @ scaled[:, :, None]
        spe = (scaled**2).sum(axis=1) - (excused**2).sum(axis=(1, 2))
        scores: Floats = spe / self._spe_limit
        if not self._crossing.any():
            return scores
        paths = unsettled @ self._paths
        precisions = self._precisions - (paths**2).sum(axis=1)
        matches = scaled @ self._paths - (excused * paths).sum(axis=1)
        explained = matches**2 / precisions
        best = explained.argmax(axis=1)
        rows = np.arange(len(best))
        along = explained[rows, best] / (1 + self._floor * precisions[rows, best])
        highest: Floats = np.maximum(scores, along / self._flow_limit)
        return highest
