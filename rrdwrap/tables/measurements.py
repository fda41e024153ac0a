"""Picks the times and the measured values out of a table."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from rrdwrap.columns import Floats
from rrdwrap.errors import FileError
from rrdwrap.tables.numbers import SCALED_UNITS, read_numbers
from rrdwrap.tables.reader import column_kinds
from rrdwrap.tables.spellings import UNKNOWN, Kind
from rrdwrap.tables.split import spread
from rrdwrap.tables.stamps import is_time, read_times
from rrdwrap.tables.table import Table, name_key, shown
from rrdwrap.times import DAY

MOST_SERIES = 1000
_TIME_NAME = re.compile(r"epoch.*|unix.*|.*time(stamp)?(utc|s|ms)?|.*date|datum|zeit.*|ts|t|day")
_UNIT = re.compile(r"[kKMGT]?(B|Bytes?)(/s|/sec|ps)?")
_IPERF_COLUMNS = ["time", "client", "port", "server", "port", "id", "interval", "bytes", "bps"]


class Measurements(NamedTuple):
    """The known values of one series, in the order of the file."""

    name: str
    times: Floats
    values: Floats


def read_measurements(
    table: Table, time: str | None = None, values: Sequence[str] = (), split: str | None = None
) -> list[Measurements]:
    """Columns go by name or position. Without `values`, every column of numbers is taken.

    `split` is a column such as `host`, each of whose values has its own series.
    """
    if not table.rows:
        raise FileError(table.path, "it has no rows of data", "Check that it is the right file")
    if _is_iperf_report(table):
        table.names[:9], values = _IPERF_COLUMNS, values or ["bps"]
    kinds = [_kind(table, column) for column in range(len(table.names))]
    _join_neighbours(table, kinds)
    clock = _time_column(table, kinds) if time is None else table.column(time)
    (times,) = read_times(table, clock)
    untimed = [line for line, row in zip(table.lines, table.rows, strict=True) if not row[clock]]
    table.reject([(line, "it has no time") for line in untimed], "Fill it in")
    key = table.column(split) if split else _key_column(table, kinds, times)
    if values:
        columns = {column: read_numbers(table, column) for column in map(table.column, values)}
    else:
        columns = _every_value_column(table, kinds, times, used=(clock, key))
    groups = _groups(table, key)
    if len(groups) * len(columns) > MOST_SERIES:
        raise FileError(table.path, f"it has over {MOST_SERIES} series", "Choose with --column")
    found = []
    for group, rows in groups.items():
        for column, numbers in columns.items():
            name = table.names[column] or (f"value{column + 1}" if len(columns) > 1 else "value")
            name = group if group and len(columns) == 1 else f"{group} {name}".strip()
            known = np.isfinite(times[rows]) & np.isfinite(numbers[rows])
            if known.any():
                found.append(Measurements(name, times[rows][known], numbers[rows][known]))
    if not found:
        remedy = "Check the values, or name the separator with --separator"
        raise FileError(table.path, "it has no numbers beside its times", remedy)
    return found


def _is_iperf_report(table: Table) -> bool:
    """What `iperf -y C` prints."""
    row = table.rows[0]
    return len(row) > 8 and not any(table.names) and bool(re.fullmatch(r"[\d.]+-[\d.]+", row[6]))


def _sample(table: Table, column: int) -> Sequence[str]:
    return spread([row[column] for row in table.rows if row[column].lower() not in UNKNOWN])


def _kind(table: Table, column: int) -> Kind:
    return next(iter(column_kinds([[cell] for cell in _sample(table, column)])), "empty")


def _join_neighbours(table: Table, kinds: list[Kind]) -> None:
    """A date goes with its time of day, and a number with its unit."""
    pairs = []
    if "stamp" in kinds and "clock" in kinds:
        day = kinds.index("stamp")
        if ":" not in _sample(table, day)[0]:
            pairs.append((day, kinds.index("clock")))
    for column in range(1, len(kinds)):
        if kinds[column - 1 : column + 1] == ["number", "text"]:
            patterns = (*SCALED_UNITS.values(), _UNIT)
            if all(any(p.fullmatch(cell) for p in patterns) for cell in _sample(table, column)):
                pairs.append((column - 1, column))
    for first, second in pairs:
        for row in table.rows:
            if row[first].lower() not in UNKNOWN:
                row[first] = f"{row[first]} {row[second]}".strip()
            row[second] = ""
        kinds[second] = "empty"


def _time_column(table: Table, kinds: Sequence[Kind]) -> int:
    """Large measurements look like unix times, so names and order count too."""
    ranks = {}
    for column, kind in enumerate(kinds):
        cells = _sample(table, column) if kind in ("stamp", "number") else []
        named = bool(_TIME_NAME.fullmatch(name_key(table.names[column])))
        times = [cell for cell in cells if is_time(cell)]
        if 2 * len(times) <= len(cells):
            continue
        long_enough = len(re.split("[.,]", times[0])[0]) >= 8
        if kind == "stamp" or named or long_enough:
            in_order = times in (sorted(times), sorted(times, reverse=True))
            ranks[column] = (named or kind == "stamp", named, in_order and len(set(times)) > 1)
    if not ranks:
        cause = f"no column holds dates or unix times. The first row has {shown(table.rows[0][0])}"
        remedy = "Write times like 2026-03-01 14:30, or name their column with --time"
        raise table.error(0, cause, remedy)
    best = max(ranks, key=ranks.__getitem__)
    if any(table.names) and not ranks[best][0] and best:
        cause = f"only {table.title(best)} could hold times, and its name does not say so"
        raise FileError(table.path, cause, "Name the column of times with --time")
    return best


def _key_column(table: Table, kinds: Sequence[Kind], times: Floats) -> int | None:
    """The column of text, if any, that tells apart the many rows which share a time."""
    distinct = len(np.unique(times))
    for column, kind in enumerate(kinds):
        if kind == "text" and len(times) > 1.5 * distinct:
            cells = table.cells(column)
            if len(set(zip(times.tolist(), cells, strict=True))) > 1.5 * distinct:
                table.notes.append(f"each value of {table.title(column)} has its own data source")
                return column
    return None


def _every_value_column(
    table: Table, kinds: Sequence[Kind], times: Floats, used: Sequence[int | None]
) -> dict[int, Floats]:
    columns = {}
    for column, kind in enumerate(kinds):
        title = table.title(column)
        if column in used or (kind == "empty" and not table.names[column]):
            continue
        if kind == "number":
            numbers = read_numbers(table, column)
            is_index = not table.names[column] and column == 0 and np.all(np.diff(numbers) == 1)
            if is_index or np.all(np.abs(numbers - times) <= DAY):
                table.notes.append(f"left out {title}, which only numbers or times the rows")
            else:
                columns[column] = numbers
        elif kind == "text" and 1 < (count := len(set(table.cells(column)))) <= len(times) / 10:
            table.notes.append(
                f"left out {title}, which has {count} different texts. "
                f"If they name different series, give --split {column + 1}"
            )
        else:
            table.notes.append(f"left out {title}, which does not hold numbers")
    return columns


def _groups(table: Table, key: int | None) -> Mapping[str, list[int] | slice]:
    if key is None:
        return {"": slice(None)}
    groups = defaultdict(list)
    for at, row in enumerate(table.rows):
        groups[row[key]].append(at)
    return dict(sorted(groups.items()))
