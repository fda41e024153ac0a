"""Draws the residual against its threshold."""

import numpy as np

from rrdwrap.graphs.rrdgraph import BLUE, INK, RED, Canvas, draw, legend
from rrdwrap.network.weeks import Report

# As percentages, because rrdgraph would label 0.5 on a logarithmic axis as 500 m.
_THRESHOLD, _LOWEST, _HIGHEST = 100, 1, 1e8


def draw_residual(report: Report, canvas: Canvas) -> bytes:
    """The SPE as a percentage of the threshold, on a logarithmic scale, with anomalies marked."""
    shares = np.clip(_THRESHOLD * report.scores, _LOWEST, _HIGHEST)
    marked = np.isin(report.times, [finding.time for finding in report.findings])
    columns = {"spe": shares, "marked": marked.astype(np.float64)}
    elements = [
        "--logarithmic",
        "--units=si",
        "--rigid",
        f"--lower-limit={np.fmin.reduce(shares, initial=_THRESHOLD / 2)}",
        f"--upper-limit={2 * np.fmax.reduce(shares, initial=_THRESHOLD)}",
        "CDEF:never=spe,POP,UNKN",
        f"LINE1:spe_max{BLUE}: {legend('Squared prediction error')}",
        f"LINE1.5:{_THRESHOLD}{INK}: {legend('Threshold')}:dashes=5,4",
        f"TICK:marked_max{RED}:-0.04",
        f"LINE1:never{RED}: {legend(f'Anomalous rows: {marked.sum():,}')}",
        "COMMENT:\\l",
    ]
    return draw(canvas, report.times.start, report.times.step, columns, elements)
