"""Divides a scores table where its flag changes."""

from typing import Any

import cython
from cython.cimports.libc.math import NAN, isnan
from cython.cimports.rrdwrap.columns import ADOPTED, FLAG, LEVEL, SCORE, SPAN, VALUE


def flag_runs(scores: cython.double[:, :], signs: cython.double[:] | None) -> list[Any]:
    """For each run: its first row, where it stops, its flag and signs, and whether it adopts."""
    runs, begin = [], 0
    for stop in range(1, scores.shape[0] + 1):
        flag = _sign(scores[begin, FLAG])
        if (
            stop == scores.shape[0]
            or _sign(scores[stop, FLAG]) != flag
            or scores[stop, ADOPTED] == 1
            or (signs is not None and signs[stop] != signs[begin])
        ):
            shown = 0 if signs is None else int(signs[begin])
            runs.append((begin, stop, flag, shown, scores[begin, ADOPTED] == 1))
            begin = stop
    return runs


def summarise(
    samples: cython.double[:, :],
    scores: cython.double[:, :],
    begin: cython.Py_ssize_t,
    stop: cython.Py_ssize_t,
) -> tuple[float, float, float]:
    """A run's peak score, its latest level and its worst. Each is NaN if none is known."""
    peak: float = NAN
    latest: float = NAN
    worst: float = NAN
    for i in range(begin, stop):
        if isnan(peak) or scores[i, SCORE] > peak:
            peak = scores[i, SCORE]
        if samples[i, SPAN] > 0 and not isnan(samples[i, VALUE]):
            latest = samples[i, VALUE] if isnan(scores[i, LEVEL]) else scores[i, LEVEL]
            if isnan(worst) or scores[i, FLAG] * (latest - worst) > 0:
                worst = latest
    return peak, latest, worst


@cython.cfunc
@cython.exceptval(check=False)
def _sign(flag: float) -> cython.int:
    return 1 if flag > 0 else -1 if flag < 0 else 0
