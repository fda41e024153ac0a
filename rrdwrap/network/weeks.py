"""Diagnoses link files over a period, a week at a time."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from statistics import median_high

import numpy as np

from rrdwrap.columns import Floats
from rrdwrap.config import Config
from rrdwrap.errors import FileError, UsageError
from rrdwrap.network.causes import Sizes
from rrdwrap.network.diagnosis import Diagnosis, Rank, diagnose_table
from rrdwrap.network.links import Link, common_step, find_links, misfit, read_links
from rrdwrap.network.routing import Routing, listed, match_routing
from rrdwrap.network.subspace import CONFIDENCE
from rrdwrap.sources.finding import find_sources
from rrdwrap.times import WEEK, format_time

FEWEST_WINDOW_ROWS = 2016
MOST_CELLS = 20_000_000


@dataclass(frozen=True)
class Finding:
    """An anomalous row. `links` and `flows` map names to sizes as stored, largest first."""

    time: int
    until: int
    score: float
    links: dict[str, float]
    flows: dict[str, float]
    explained: float


@dataclass
class Report:
    """`scores` has each time's SPE over its threshold. `links` and `rank` are the last fit's.

    `smallest` gives each flow's smallest detectable size, for one row and for a lasting change.
    """

    times: range = range(0)
    scores: Floats = field(default_factory=lambda: np.zeros(0))
    findings: list[Finding] = field(default_factory=list)
    links: list[str] = field(default_factory=list)
    rank: int = 0
    smallest: dict[str, tuple[float, float]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    errors: list[FileError] = field(default_factory=list)


def diagnose(
    paths: Sequence[str | os.PathLike[str]],
    config: Config | None = None,
    *,
    routing: Routing | None = None,
    ds: Sequence[str] = (),
    since: int | None = None,
    until: int | None = None,
    rank: Rank = "robust",
    confidence: float = CONFIDENCE,
    every_row: bool = False,
) -> Report:
    """Find the anomalous rows of these files and folders. Raises UsageError.

    The default period is all that the files hold at full resolution. Files that fail are listed
    in the report.
    """
    config, report = config or Config(), Report()
    links, shares = _choose_links(paths, config, routing, tuple(ds), report)
    times = _grid(links, since, until)
    table = read_links(links, config, times, report.errors)
    known = np.flatnonzero(2 * np.isfinite(table).sum(axis=1) >= np.isfinite(table).any(0).sum())
    if len(known):
        table, times = table[known[0] : known[-1] + 1], times[known[0] : known[-1] + 1]
    scores = np.full(len(times), np.nan)
    flows = routing.flows if routing else []
    used: set[int] = set()
    refusal = None
    for window in _windows(times):
        try:
            result = diagnose_table(
                table[window], shares, rank=rank, confidence=confidence, every_row=every_row
            )
        except UsageError as error:  # such as a week in which the poller was down
            refusal = error
            continue
        scores[window] = result.scores
        used.update(result.used)
        _take(report, result, times[window], [link.name for link in links], flows)
    if refusal and not used:
        raise _with_cause(refusal, report)
    _note_unused(report, links, table, used, times.step)
    hidden = sum(moment < (since or 0) for moment in times)
    report.times, report.scores = times[hidden:], scores[hidden:]
    report.findings = [each for each in report.findings if each.until >= (since or 0)]
    return report


def _choose_links(
    paths: Sequence[str | os.PathLike[str]],
    config: Config,
    routing: Routing | None,
    ds: tuple[str, ...],
    report: Report,
) -> tuple[list[Link], Floats | None]:
    sources = find_sources(paths, config)
    found = find_links(sources.files, config, ds, every_file=routing is not None)
    report.errors += sources.errors + found.errors
    if not found.links:
        what = f"a data source called {listed(ds)}" if ds else "a series to diagnose"
        raise _with_cause(UsageError(f"no RRD file there has {what}. Check the names"), report)
    if routing is None:
        return found.links, None
    match = match_routing(routing, found.links)
    report.notes += [f"{routing.path}: {note}" for note in routing.notes] + match.notes
    if match.absent:
        cause = f"there is no readable file for these rows: {listed(match.absent)}"
        report.errors.append(FileError(routing.path, cause, "Add the files, or remove the rows"))
    return match.links, match.shares


def _with_cause(error: UsageError, report: Report) -> UsageError:
    """Unreadable files may be why there is too little to diagnose."""
    return UsageError(f"{report.errors[0]} So {error}") if report.errors else error


def _grid(links: Sequence[Link], since: int | None, until: int | None) -> range:
    """The times to read. A short period is still judged by a fit of the whole week before."""
    newest = median_high(link.last_update for link in links)
    end = min(newest, until or newest)
    if since is not None and since > end:
        raise UsageError(f"the links end at {format_time(newest)}. Choose an earlier --since")
    step = common_step(links, since if since or not until else end - WEEK)
    first = median_high([link.first_at(step) for link in links if not misfit(link, step)] or [end])
    if since is not None:
        first = max(first, min(since - step, end - WEEK))
    last = end // step
    first = max(first // step + 1, last - MOST_CELLS // len(links) + 1, 1)
    return range(min(first, last) * step, last * step + 1, step)


def _windows(times: range) -> list[slice]:
    count = max(1, round(len(times) / max(WEEK // times.step, FEWEST_WINDOW_ROWS)))
    return [slice(*ends) for ends in pairwise(len(times) * n // count for n in range(count + 1))]


def _take(
    report: Report, result: Diagnosis, times: range, links: Sequence[str], flows: Sequence[str]
) -> None:
    def named(sizes: Sizes, names: Sequence[str]) -> dict[str, float]:
        return {names[column]: size for column, size in sizes.items()}

    report.findings += [
        Finding(
            times[anomaly.row],
            times[anomaly.last_row],
            anomaly.score,
            named(anomaly.links, links),
            named(anomaly.flows, flows),
            anomaly.explained,
        )
        for anomaly in result.anomalies
    ]
    report.links, report.rank = [links[column] for column in result.used], result.rank
    sizes = zip(result.smallest.tolist(), result.smallest_lasting.tolist(), strict=True)
    report.smallest = dict(zip(flows, sizes, strict=True))


def _note_unused(
    report: Report, links: Sequence[Link], table: Floats, used: set[int], step: int
) -> None:
    by_reason: dict[str, list[str]] = {}
    for column, link in enumerate(links):
        if column not in used:
            values = table[np.isfinite(table[:, column]), column]
            is_constant = len(values) > 1 and values.min() == values.max()
            reason = "it is constant" if is_constant else "it is unknown for most of the period"
            by_reason.setdefault(misfit(link, step) or reason, []).append(link.name)
    report.notes += [f"left out where {why}: {listed(names)}" for why, names in by_reason.items()]
