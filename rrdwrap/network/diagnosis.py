"""Detects, identifies and sizes the anomalies in a table of links."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from rrdwrap.columns import Floats
from rrdwrap.errors import UsageError
from rrdwrap.network.causes import Deviation, Sizes
from rrdwrap.network.fit import FEWEST_ROWS, fit_plain, fit_robust
from rrdwrap.network.spikes import Spikes
from rrdwrap.network.subspace import CONFIDENCE, Indices, Subspace, usable_part

Rank = int | Literal["robust", "3sigma"]
# The Q-statistic assumes Gaussian rows. Real traffic has heavier tails, and a robust fit no longer
# swells to cover them, so its thresholds are these multiples of Q.
SPIKE_MARGIN, LEVEL_MARGIN = 1.15, 4.0
# Another flow is sought while what is left of a level's SPE exceeds this multiple of Q.
UNEXPLAINED = 1.6
# A stretch of rows over the level threshold goes on through dips of up to this many rows.
LONGEST_DIP = 6
# It is an outage if it is short for its strength: this many rows for each point of score above 1.
# Otherwise it is a new level, and only the row where it begins is anomalous.
OUTAGE_ROWS_PER_POINT, LONGEST_OUTAGE = 3, 48


@dataclass(frozen=True)
class Anomaly:
    """An anomalous row. `links` and `flows` map columns to sizes, largest first.

    `last_row` ends the stretch that it belongs to.
    """

    row: int
    last_row: int
    score: float
    links: Sizes
    flows: Sizes


@dataclass(frozen=True)
class Diagnosis:
    """`scores` is each row's SPE over its threshold, or NaN if too few links are known.

    `used` lists the links in the fit, and `rank` counts its normal axes. The smallest sizes are by
    flow, for one row and for an anomaly that lasts.
    """

    scores: Floats
    anomalies: list[Anomaly]
    used: list[int]
    rank: int
    smallest: Floats = field(repr=False)
    smallest_lasting: Floats = field(repr=False)


def diagnose_table(
    table: Floats,
    routing: Floats | None = None,
    *,
    rank: Rank = "robust",
    confidence: float = CONFIDENCE,
    every_row: bool = False,
) -> Diagnosis:
    """Fit a table (time by link, NaN if unknown) and test its rows. `routing` is link by flow.

    A number or "3sigma" as the rank gives the paper's plain fit. With that, or with
    `every_row`, a new level stays anomalous for as long as it lasts. Raises UsageError.
    """
    rows, links = usable_part(table)
    _check_size(len(rows), len(links), rank)
    part = table[np.ix_(rows, links)]
    paths = np.zeros((len(links), 0)) if routing is None else routing[links]
    if rank == "robust":
        model, spikes = fit_robust(part, confidence), Spikes.measure(part, confidence)
        threshold = LEVEL_MARGIN * model.q
    else:
        model, spikes = fit_plain(part, None if rank == "3sigma" else rank, confidence), None
        threshold = model.q
    found = model.spe(part) / threshold
    smallest = lasting = model.smallest_detectable(paths, threshold)
    brief = np.zeros(len(part))
    if spikes:
        limit = SPIKE_MARGIN * spikes.model.q
        brief = spikes.spe / limit
        smallest = np.fmin(lasting, spikes.model.smallest_detectable(paths, limit))
    scores = np.full(len(table), np.nan)
    scores[rows] = np.maximum(found, brief)
    listed, ends = _stretches(found, every_row or not spikes)
    anomalies = []
    for at in np.flatnonzero(listed | (brief > 1)).tolist():
        # Its neighbours measure a spike best, unless they share in the anomaly.
        if spikes and brief[at] > 1 and (brief[at] > found[at] or not listed[at] or ends[at] == at):
            deviation, end = spikes.deviation(at, limit), at
        else:
            deviation, end = deviation_from(model, part[at]), ends[at]
        named = {int(links[link]): size for link, size in deviation.links().items()}
        flows = {} if routing is None else deviation.flows(paths)
        row = int(rows[at])
        anomalies.append(Anomaly(row, int(rows[end]), float(scores[row]), named, flows))
    return Diagnosis(scores, anomalies, links.tolist(), model.rank, smallest, lasting)


def _stretches(scores: Floats, every_row: bool) -> tuple[NDArray[np.bool_], Indices]:
    """Which rows over the threshold are anomalous, and where each one's stretch ends."""
    listed, ends = scores > 1, np.arange(len(scores))
    over = np.flatnonzero(listed)
    for rows in np.split(over, np.flatnonzero(np.diff(over) > LONGEST_DIP + 1) + 1):
        if len(rows):
            ends[rows] = rows[-1]
            longest = OUTAGE_ROWS_PER_POINT * (float(np.median(scores[rows])) - 1)
            listed[rows[1:]] = every_row or len(rows) <= min(longest, LONGEST_OUTAGE)
    return listed, ends


def deviation_from(model: Subspace, row: Floats) -> Deviation:
    """A row against a fitted model, ready to be explained."""
    q = UNEXPLAINED * model.q
    return Deviation(row - model.mean, model.axes, q, model.trends, model.spreads)


def _check_size(rows: int, links: int, rank: Rank) -> None:
    if links < 2:
        raise UsageError(
            f"a diagnosis needs two or more links whose values vary, and found {links}. "
            "Name more files, or use `rrdwrap scan` for one"
        )
    if rows < FEWEST_ROWS:
        raise UsageError(
            f"the links have only {rows} rows in common, and a fit needs {FEWEST_ROWS}. "
            "Choose a longer period, or wait for the poller"
        )
    if isinstance(rank, int) and not 0 <= rank < links:
        raise UsageError(f"a rank of {rank} does not suit {links} links. Choose 0 to {links - 1}")
