"""Scores one series after another in the same arrays.

A few rows take the detectors less time than it takes to make arrays for them and to view those.
"""

from typing import Any

import cython
import numpy as np
from cython.cimports.libc.string import memcpy
from cython.cimports.rrdwrap.columns import FLAG, SAMPLE_COLUMNS, SCORE_COLUMNS, VALUE

from rrdwrap.detector import blank_scores
from rrdwrap.series.samples import blank_samples
from rrdwrap.verdict.notes import NOTE_COLUMNS


@cython.cclass
class Tables:
    """The samples and the lanes for one number of rows, and the model's calls that fill them."""

    samples: cython.double[:, ::1]
    lanes: cython.double[:, :, ::1]
    steps: list[Any]
    verdict: Any
    first: cython.longlong

    def __init__(self, rows: int, model: Any, parts: list[Any], as_views: bool) -> None:
        scores = np.empty((len(model.lanes), rows, SCORE_COLUMNS))
        tables = [np.empty((rows, SAMPLE_COLUMNS)), np.empty((rows, NOTE_COLUMNS)), *scores]
        self.samples, self.lanes, self.first = tables[0], scores, -1
        samples, notes, *lanes = [_table_view(table) if as_views else table for table in tables]
        self.steps = model.steps(parts, samples, lanes)
        self.verdict = model.verdict(parts, samples, lanes, notes) if model.judge else None


@cython.cclass
class Bench:
    """What `score` leaves in `state`, and what it returns, last until its next call."""

    state = cython.declare(object, visibility="readonly")
    numbers: cython.double[::1]
    blank: cython.double[::1]
    model: Any
    zone: Any
    parts: list[Any]
    tables: dict[int, Any]
    as_views: cython.bint

    def __init__(self, model: Any, zone: Any) -> None:
        self.model, self.zone, self.tables = model, zone, {}
        self.state = model.new_state()
        self.numbers, self.blank = self.state, blank_scores(1)[0]
        # A detector that is written in Python is promised NumPy's arrays.
        self.as_views = all(hasattr(detector, "make_loop") for detector in model.detectors)
        self.parts = [self.state[part] for part in model.parts]
        if self.as_views:
            self.parts = [_row_view(part) for part in self.parts]

    def score(
        self,
        saved: bytes,
        values: bytes,
        first: cython.longlong,
        seen: cython.Py_ssize_t,
        description: Any,
    ) -> Any:
        """The lanes of the values after the `seen` ones, or None if any of them is flagged.

        `saved` ends with the state's numbers, and `first` is the time of the first value.
        """
        size, rows = 8 * self.numbers.shape[0], len(values) // 8
        if len(saved) < size or not 0 <= seen <= rows:
            raise ValueError("the state or the values are too short")
        memcpy(cython.address(self.numbers[0]), _start(saved) + len(saved) - size, size)
        tables: Tables = self._blank_tables(first, rows)
        for i in range(rows):
            memcpy(cython.address(tables.samples[i, VALUE]), _start(values) + 8 * i, 8)
        for step in tables.steps:
            step()
        if tables.verdict is not None:
            tables.verdict(description)
        for lane in range(tables.lanes.shape[0]):
            for i in range(seen, rows):
                if tables.lanes[lane, i, FLAG] != 0:
                    return None
        return tables.lanes[:, seen:]

    @cython.cfunc
    def _blank_tables(self, first: cython.longlong, rows: cython.Py_ssize_t) -> Tables:
        if rows not in self.tables:
            self.tables[rows] = Tables(rows, self.model, self.parts, self.as_views)
        tables: Tables = self.tables[rows]
        if tables.first != first or not self.as_views:
            times: cython.double[:, ::1] = blank_samples(first, rows, self.model.step, self.zone)
            tables.samples[:, :] = times
            tables.first = first
        for lane in range(tables.lanes.shape[0]):
            for i in range(rows):
                target = cython.address(tables.lanes[lane, i, 0])
                memcpy(target, cython.address(self.blank[0]), 8 * SCORE_COLUMNS)
        return tables


@cython.cfunc
@cython.exceptval(check=False)
def _start(data: bytes) -> cython.p_char:
    return data


def _row_view(numbers: cython.double[::1]) -> Any:
    return numbers


def _table_view(table: cython.double[:, ::1]) -> Any:
    return table
