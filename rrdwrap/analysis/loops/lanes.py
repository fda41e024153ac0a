"""Reads the lanes: the scores tables of a series' detectors, one after another."""

from typing import Any

import cython
import numpy as np
from cython.cimports.libc.math import NAN, isfinite, isnan
from cython.cimports.rrdwrap.columns import EXPECTED, FLAG, SCORE


def flagged_lanes(lanes: cython.double[:, :, :]) -> list[int]:
    found = []
    for lane in range(lanes.shape[0]):
        for i in range(lanes.shape[1]):
            if lanes[lane, i, FLAG] != 0:
                found.append(lane)
                break
    return found


def has_score(lanes: cython.double[:, :, :], chosen: list[int]) -> bool:
    lane: cython.Py_ssize_t
    for lane in chosen:
        for i in range(lanes.shape[1]):
            if isfinite(lanes[lane, i, SCORE]):
                return True
    return False


def track_rows(
    lanes: cython.double[:, :, :],
    alert: cython.double[:],
    alerting: list[int],
    own: list[int],
    highest: float,
) -> Any:
    """The alert, the top alerting score, the first alerting band, and the scores of `own`."""
    table = np.empty((lanes.shape[1], 5 + len(own)))
    rows: cython.double[:, ::1] = table
    verdict: cython.Py_ssize_t = alerting[0]
    lane: cython.Py_ssize_t
    for i in range(lanes.shape[1]):
        rows[i, 0], rows[i, 1] = alert[i], NAN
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
