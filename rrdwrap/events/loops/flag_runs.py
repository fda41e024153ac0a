"""Divides a scores table where its flag changes."""

from typing import Any

import cython
from cython.cimports.libc.math import NAN, isnan
from cython.cimports.rrdwrap.columns import ADOPTED, FLAG, SCORE


def flag_runs(scores: cython.double[:, :]) -> list[Any]:
    """For each run: its first row, where it stops, its flag, and whether it begins by adopting."""
    runs, begin = [], 0
    for stop in range(1, scores.shape[0] + 1):
        flag = _sign(scores[begin, FLAG])
        if (
            stop == scores.shape[0]
            or _sign(scores[stop, FLAG]) != flag
            or scores[stop, ADOPTED] == 1
        ):
            runs.append((begin, stop, flag, scores[begin, ADOPTED] == 1))
            begin = stop
    return runs


def peak_score(
    scores: cython.double[:, :], begin: cython.Py_ssize_t, stop: cython.Py_ssize_t
) -> float:
    peak: float = NAN
    for i in range(begin, stop):
        if isnan(peak) or scores[i, SCORE] > peak:
            peak = scores[i, SCORE]
    return peak


@cython.cfunc
@cython.exceptval(check=False)
def _sign(flag: float) -> cython.int:
    return 1 if flag > 0 else -1 if flag < 0 else 0
