"""Finds the links and the flows that best account for one anomalous row, and their sizes."""

from dataclasses import dataclass

import numpy as np

from rrdwrap.columns import Floats

MOST_LINKS, MOST_FLOWS = 10, 5
# A link is named if it is four standard deviations out, and not dwarfed by the leading one.
LINK_SPREADS, LINK_SHARE = 4, 0.2
# A further flow must explain this share of what is left, and of the whole anomaly.
SHARE_OF_REST, SHARE_OF_WHOLE = 0.25, 0.01
# Flows overlap, so the best pair need not hold the best single flow. This many sets stay in play.
BEAM = 24
_TREND_ROUNDS = 20

Sizes = dict[int, float]
"""By column, largest first."""


@dataclass(frozen=True)
class Deviation:
    """One row's distance from what was expected, NaN where unknown, and how to weigh it.

    The arrays are as in Subspace. An ordinary row's squared length is rarely over `q`.
    """

    values: Floats
    axes: Floats
    q: float
    trends: Floats
    spreads: Floats

    def links(self) -> Sizes:
        """The links that contribute most, at least one, with how far each is off."""
        known = np.flatnonzero(~np.isnan(self.values))
        values, spreads = self.values[known], self.spreads[known]
        sizes = spreads * _off_trend(values / spreads, self.trends[known] / spreads[:, None])
        unusual = np.abs(sizes / spreads)
        chosen = np.flatnonzero(unusual >= min(LINK_SPREADS, unusual.max()))
        found = _largest_first(tuple(known[chosen].tolist()), sizes[chosen])
        least = LINK_SHARE * max(map(abs, found.values()))
        return {link: size for link, size in list(found.items())[:MOST_LINKS] if abs(size) >= least}

    def flows(self, routing: Floats) -> Sizes:
        """The one flow that explains most, or several if one leaves the row anomalous."""
        target, columns = self._problem(routing)
        whole = left = float(target @ target)
        best: Sizes = {}
        beam: list[tuple[int, ...]] = [()]
        while len(best) < MOST_FLOWS and (not best or left > self.q):
            tried = {
                chosen: _solve(target, columns, chosen) for chosen in _grown(target, columns, beam)
            }
            if not tried:
                break
            # Different flows can add up to the same links. Then the least traffic wins.
            level = min(rest for _, rest in tried.values()) + 1e-9 * whole
            ties = [chosen for chosen, (_, rest) in tried.items() if rest <= level]
            winner = min(ties, key=lambda chosen: np.abs(tried[chosen][0]).sum())
            sizes, rest = tried[winner]
            if best and left - rest < max(SHARE_OF_REST * left, SHARE_OF_WHOLE * whole, self.q / 2):
                break
            best, left, beam = _largest_first(winner, sizes), rest, list(tried)
        return best

    def explained(self, routing: Floats, flows: Sizes) -> float:
        """The share of the squared error that these flows account for."""
        target, columns = self._problem(routing)
        whole = float(target @ target)
        return 1 - _solve(target, columns, tuple(flows))[1] / whole if flows and whole else 0.0

    def _problem(self, routing: Floats) -> tuple[Floats, Floats]:
        """The row and the candidates in coordinates, less whatever unknown links could explain."""
        unknown = np.isnan(self.values)
        axes = _without(self.axes, self.axes[:, unknown])
        axes[:, unknown] = 0
        return axes @ np.nan_to_num(self.values), axes @ routing


def _off_trend(values: Floats, trends: Floats) -> Floats:
    """What is left after a robust fit of the trends, so that outliers do not drag the others."""
    left = np.zeros(len(values))
    for _ in range(_TREND_ROUNDS):
        weighted = trends.T / (1 + (left / max(2, float(np.median(np.abs(left))))) ** 2)
        # Each trend is a standard deviation long, so the identity is its prior.
        shares = np.linalg.solve(weighted @ trends + np.eye(len(weighted)), weighted @ values)
        left = values - trends @ shares
    return left


def _without(vectors: Floats, directions: Floats) -> Floats:
    basis = np.linalg.qr(directions)[0]
    rest: Floats = vectors - basis @ (basis.T @ vectors)
    return rest


def _gains(target: Floats, columns: Floats, chosen: tuple[int, ...]) -> Floats:
    """How much more each column would explain, or -1 if it adds no new direction."""
    rest = _without(columns, columns[:, list(chosen)])
    lengths = (rest**2).sum(axis=0)
    is_new = lengths > 1e-12 * (columns**2).sum(axis=0)
    return np.where(is_new, (target @ rest) ** 2 / np.where(is_new, lengths, 1), -1)


def _grown(target: Floats, columns: Floats, beam: list[tuple[int, ...]]) -> list[tuple[int, ...]]:
    """The best sets that have one column more than a set in the beam."""
    left: dict[tuple[int, ...], float] = {}
    for chosen in beam:
        gains, before = _gains(target, columns, chosen), _solve(target, columns, chosen)[1]
        for column in np.argsort(-gains, kind="stable")[:BEAM].tolist():
            if gains[column] >= 0:
                left[tuple(sorted((*chosen, column)))] = before - gains[column]
    return sorted(left, key=left.__getitem__)[:BEAM]


def _solve(target: Floats, columns: Floats, chosen: tuple[int, ...]) -> tuple[Floats, float]:
    part = columns[:, list(chosen)]
    sizes = np.linalg.lstsq(part, target, rcond=None)[0].astype(np.float64)
    return sizes, float(((target - part @ sizes) ** 2).sum())


def _largest_first(chosen: tuple[int, ...], sizes: Floats) -> Sizes:
    return dict(sorted(zip(chosen, sizes.tolist(), strict=True), key=lambda pair: -abs(pair[1])))
