"""Reads the lanes: the scores tables of a series' detectors, one after another."""

import cython
from cython.cimports.libc.math import isfinite
from cython.cimports.rrdwrap.columns import FLAG, SCORE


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
