"""Lays out a track's rows."""

import cython
from cython.cimports.cpython.bytes import PyBytes_FromStringAndSize
from cython.cimports.libc.math import NAN, isnan
from cython.cimports.rrdwrap.columns import EXPECTED, SCORE


def track_rows(
    lanes: cython.double[:, :, :],
    alerting: list[int],
    own: list[int],
    highest: float,
    alert: float,
    severity: float,
) -> bytes:
    """The alert, the top alerting score, the first alerting band, `own` scores and the severity."""
    width = 6 + len(own)
    table: bytes = PyBytes_FromStringAndSize(cython.NULL, 8 * width * lanes.shape[1])
    row = cython.cast(cython.p_double, cython.cast(cython.p_char, table))
    verdict: cython.Py_ssize_t = alerting[0]
    lane: cython.Py_ssize_t
    for i in range(lanes.shape[1]):
        row[0], row[1], row[width - 1] = alert, NAN, severity
        for lane in alerting:
            if isnan(row[1]) or lanes[lane, i, SCORE] > row[1]:
                row[1] = _capped(lanes[lane, i, SCORE], highest)
        for k in range(3):
            row[2 + k] = lanes[verdict, i, EXPECTED + k]
        for k in range(len(own)):
            lane = own[k]
            row[5 + k] = _capped(lanes[lane, i, SCORE], highest)
        row += width
    return table


@cython.cfunc
@cython.exceptval(check=False)
def _capped(score: float, highest: float) -> float:
    return highest if score > highest else score
