"""Detects, identifies and sizes the anomalies in a table of links."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rrdwrap.columns import Floats
from rrdwrap.errors import UsageError
from rrdwrap.network.causes import Deviation, Sizes
from rrdwrap.network.fit import FEWEST_ROWS, fit_plain, fit_robust
from rrdwrap.network.shifts import STEP_MARGIN, Shifts
from rrdwrap.network.spikes import Spikes
from rrdwrap.network.subspace import CONFIDENCE, Indices, Subspace, usable_part

Mask = NDArray[np.bool_]
Rank = int | Literal["robust", "3sigma"]
# The Q-statistic assumes Gaussian rows. Real traffic has heavier tails, and a robust fit no longer
# swells to cover them, so its threshold is this multiple of Q.
LEVEL_MARGIN = 4.0
# Another flow is sought while what is left of a level's SPE exceeds this multiple of Q.
UNEXPLAINED = 1.6
# A stretch of rows over the level threshold goes on through dips of up to this many rows.
LONGEST_DIP = 6
# It is an outage if it is short for its strength: this many rows for each point of score above 1.
# Otherwise it is a new level, and only the row where it begins is anomalous.
OUTAGE_ROWS_PER_POINT, LONGEST_OUTAGE = 3, 48
# Likewise for a shift that the step test finds: a row for each point above this, up to a limit.
FULL_SHIFT_SCORE, LONGEST_FULL_SHIFT = 2, 12


class _Hit(NamedTuple):
    last: int
    deviation: Deviation


@dataclass(frozen=True)
class Anomaly:
    """An anomalous row. `links` and `flows` map columns to sizes, largest first.

    `last_row` ends the stretch that it belongs to. `explained` is the flows' share of its SPE.
    """

    row: int
    last_row: int
    score: float
    links: Sizes
    flows: Sizes
    explained: float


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
        model = fit_robust(part, confidence)
        threshold = LEVEL_MARGIN * model.q
    else:
        model = fit_plain(part, None if rank == "3sigma" else rank, confidence)
        threshold = model.q
    found = model.spe(part) / threshold
    smallest = lasting = model.smallest_detectable(paths, threshold)
    if rank == "robust":
        spikes = Spikes.measure(part, paths, confidence)
        shifts = Shifts.measure(part, rows, model, spikes)
        found, hits = _all_three_tests(part, found, spikes, shifts, every_row)
        sudden = spikes.surroundings.smallest_detectable()
        smallest, lasting = np.fmin(lasting, sudden), np.fmin(lasting, sudden * STEP_MARGIN**0.5)
    else:
        hits = _level_hits(part, model, found > 1, _stretches(found)[2])
    scores = np.full(len(table), np.nan)
    scores[rows] = found
    anomalies = []
    for at, (last, deviation) in sorted(hits.items()):
        named = {int(links[link]): size for link, size in deviation.links().items()}
        flows = {} if routing is None else deviation.flows(paths)
        where = int(rows[at]), int(rows[last]), float(found[at])
        anomalies.append(Anomaly(*where, named, flows, deviation.explained(paths, flows)))
    return Diagnosis(scores, anomalies, links.tolist(), model.rank, smallest, lasting)


def _all_three_tests(
    table: Floats, levels: Floats, spikes: Spikes, shifts: Shifts, every_row: bool
) -> tuple[Floats, dict[int, _Hit]]:
    """Each row's score, and the anomalous rows as the test that measures them best sees them."""
    begins, outages, ends = _stretches(levels)
    scores = np.maximum(levels, np.where(shifts.scores > 1, 0, shifts.scores))
    stepped = {}
    for first, last in shifts.stretches(ends):
        rows, score = range(first, last + 1), shifts.scores[first]
        begins[first : last + 1] = False
        in_full = every_row or len(rows) <= min(score - FULL_SHIFT_SCORE, LONGEST_FULL_SHIFT)
        for at in rows if in_full else [first]:
            values = table[at] if in_full else shifts.after[first]
            stepped[at] = _Hit(last, shifts.deviation(first, values))
            scores[at] = max(scores[at], score)
    listed = levels > 1 if every_row else begins | outages
    hits = _level_hits(table, shifts.levels, listed, ends) | stepped
    for at in np.flatnonzero(spikes.scores > 1).tolist():
        # Its neighbours measure a spike best, unless they share in the anomaly.
        if at not in hits or hits[at].last == at or spikes.scores[at] > scores[at]:
            hits[at] = _Hit(at, spikes.deviation(at))
    return np.maximum(scores, spikes.scores), hits


def _level_hits(table: Floats, model: Subspace, listed: Mask, ends: Indices) -> dict[int, _Hit]:
    rows = np.flatnonzero(listed).tolist()
    return {at: _Hit(ends[at], deviation_from(model, table[at])) for at in rows}


def _stretches(scores: Floats) -> tuple[Mask, Mask, Indices]:
    """Of the rows over the threshold: which begin a stretch, which are outages, and their ends."""
    begins, outages = np.zeros((2, len(scores)), dtype=bool)
    ends, over = np.arange(len(scores)), np.flatnonzero(scores > 1)
    for rows in np.split(over, np.flatnonzero(np.diff(over) > LONGEST_DIP + 1) + 1):
        if len(rows):
            longest = OUTAGE_ROWS_PER_POINT * (float(np.median(scores[rows])) - 1)
            begins[rows[0]], ends[rows] = True, rows[-1]
            outages[rows] = len(rows) <= min(longest, LONGEST_OUTAGE)
    return begins, outages, ends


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
