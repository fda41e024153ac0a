# cython: cdivision=False
"""Fills samples tables: with times, from archives, and from the values kept between runs."""

from typing import Any

import cython
from cython.cimports.cpython.bytes import PyBytes_FromStringAndSize
from cython.cimports.libc.math import NAN, isfinite, isnan
from cython.cimports.libc.string import memcpy
from cython.cimports.rrdwrap.columns import CLOCK, SAMPLE_COLUMNS, SPAN, TIME, VALUE

# Bounds the memory that a wide file takes, since rows are read whole.
MOST_CELLS = cython.declare(cython.longlong, 1 << 20)


def fill_times(
    samples: cython.double[:, ::1], first: float, step: float, utc_offset: float
) -> None:
    """Make every sample an unknown one."""
    for i in range(samples.shape[0]):
        samples[i, TIME] = first + step * i
        samples[i, CLOCK] = first + step * i + utc_offset
        samples[i, VALUE], samples[i, SPAN] = NAN, 1


@cython.ccall
def first_covered(
    archive: Any, last_update: cython.longlong, step: cython.longlong
) -> cython.longlong:
    """The time of the oldest sample that an archive holds whole."""
    size: cython.longlong = archive.resolution
    rows: cython.longlong = archive.rows
    begins = (last_update // size - rows) * size
    return begins + -begins % step + step


def stitch(
    rrd: Any,
    archives: tuple[Any, ...],
    column: cython.Py_ssize_t,
    step: cython.longlong,
    first: cython.longlong,
    samples: cython.double[:, ::1],
) -> None:
    """Fill VALUE and SPAN from the time `first` on, each from the first archive that holds it."""
    newest: cython.longlong = rrd.last_update
    width: cython.longlong = len(rrd.header.sources)
    if not 0 <= column < width:
        raise IndexError(f"there is no column {column}")
    last = min(first + (samples.shape[0] - 1) * step, newest - newest % step)
    for archive in archives:
        size: cython.longlong = archive.resolution
        oldest = first_covered(archive, newest, step)
        start, end = max(first, oldest), min(last, (newest - newest % size) // step * step)
        if start > end:
            continue
        at, stop = (start - first) // step, (end - first) // step + 1
        most, done = max(1, MOST_CELLS // (width * (step // size + 1))), at
        while done < stop:
            part = samples[done : min(stop, done + most)]
            _from_archive(rrd, archive, column, step, first + done * step, part)
            done += most
        last = start - step
        if start == oldest and archive is not archives[len(archives) - 1]:
            # An archive that was enlarged begins with unknowns where a coarser one has values.
            while at < stop and isnan(samples[at, VALUE]):
                at, last = at + 1, last + step
        if last < first:
            break


@cython.cfunc
def _from_archive(
    rrd: Any,
    archive: Any,
    column: cython.Py_ssize_t,
    step: cython.longlong,
    start: cython.longlong,
    samples: cython.double[:, ::1],
) -> cython.void:
    """A coarse row is repeated, and fine ones are averaged. Rows are counted from 1970."""
    size: cython.longlong = archive.resolution
    count = samples.shape[0]
    end = start + (count - 1) * step
    first_row = -(-start // size) if size > step else (start - step) // size + 1
    last_row = -(-end // size) if size > step else end // size
    rows: cython.double[:, :] = rrd.read_rows(archive, first_row * size, last_row * size)
    if rows.shape[0] != last_row - first_row + 1 or rows.shape[1] <= column:
        raise ValueError("read_rows gave other rows than were asked for")
    span = max(1.0, size / step)
    value: float
    for i in range(count):
        if size == step:
            value = rows[i, column]
        elif size > step:
            value = rows[-(-(start + i * step) // size) - first_row, column]
        else:
            value, known, moment = 0.0, 0, start + i * step
            for row in range(
                (moment - step) // size + 1 - first_row, moment // size + 1 - first_row
            ):
                if isfinite(rows[row, column]):
                    value, known = value + rows[row, column], known + 1
            # As in RRDtool's usual consolidation, a bin that is mostly unknown is unknown.
            value = value / known if known and 2 * known >= step // size else NAN
        samples[i, VALUE], samples[i, SPAN] = value if isfinite(value) else NAN, span


def join_tail(samples: cython.double[:, ::1], tail: bytes, read: cython.double[:, ::1]) -> Any:
    """Fill a blank table with the tail's values, and then the rows of `read` after its first.

    Returns all of the values as the next tail, and whether the new rows have full resolution.
    """
    seen, count = len(tail) // 8, samples.shape[0]
    if len(tail) % 8 or count != seen + read.shape[0] - 1 or count < seen:
        raise ValueError("the table does not fit the tail and the rows")
    longer: bytes = PyBytes_FromStringAndSize(cython.NULL, 8 * count)
    values: cython.p_char = longer
    memcpy(values, cython.cast(cython.p_char, tail), len(tail))
    is_plain = True
    for i in range(count):
        if i < seen:
            memcpy(cython.address(samples[i, VALUE]), values + 8 * i, 8)
        else:
            for column in range(SAMPLE_COLUMNS):
                samples[i, column] = read[i - seen + 1, column]
            memcpy(values + 8 * i, cython.address(samples[i, VALUE]), 8)
            is_plain = is_plain and samples[i, SPAN] == 1
    return longer, is_plain


def find_activity(
    rrd: Any, archive: Any, since: cython.longlong, quiet: dict[int, float], known: set[int]
) -> None:
    """Drop from `quiet` the columns above their limits, and add those with values to `known`."""
    size: cython.longlong = archive.resolution
    newest: cython.longlong = rrd.last_update
    width: cython.longlong = len(rrd.header.sources)
    first = max(first_covered(archive, newest, size), since + -since % size)
    while quiet and first <= newest:
        last = min(newest - newest % size, first + MOST_CELLS // width * size)
        rows: cython.double[:, :] = rrd.read_rows(archive, first, last)
        for key in list(quiet):
            column: cython.Py_ssize_t = key
            limit: float = quiet[key]
            peak: float = -1
            for i in range(rows.shape[0]):
                if abs(rows[i, column]) > peak:
                    peak = abs(rows[i, column])
            if peak > limit:
                del quiet[key]
            elif peak >= 0:
                known.add(key)
        first = last + size
