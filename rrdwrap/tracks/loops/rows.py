"""Lays out a track's rows."""

from typing import Any

import cython
import numpy as np
from cython.cimports.libc.math import NAN, isnan
from cython.cimports.rrdwrap.columns import EXPECTED, SCORE


def track_rows(
    lanes: cython.double[:, :, :],
    alerting: list[int],
    own: list[int],
    highest: float,
    alert: float,
    severity: float,
) -> Any:
    """The alert, the top alerting score, the first alerting band, `own` scores and the severity."""
    table = np.empty((lanes.shape[1], 6 + len(own)))
    rows: cython.double[:, ::1] = table
    verdict: cython.Py_ssize_t = alerting[0]
    lane: cython.Py_ssize_t
    for i in range(lanes.shape[1]):
        rows[i, 0], rows[i, 1], rows[i, 5 + len(own)] = alert, NAN, severity
        for lane in alerting:
            if isnan(rows[i, 1]) or lanes[lane, i, SCORE] > rows[i, 1]:
                rows[i, 1] = _capped(lanes[lane, i, SCORE], highest)
        for k in range(3):
            rows[i, 2 + k] = lanes[verdict, i, EXPECTED + k]
        for k in range(len(own)):
            lane = own[k]
            rows[i, 5 + k] = _capped(lanes[lane, i, SCORE], highest)
    return table


@cython.cfunc
@cython.exceptval(check=False)
def _capped(score: float, highest: float) -> float:
    return highest if score > highest else score
