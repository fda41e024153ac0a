"""Columns of times, as unix seconds."""

import re
import time
from collections.abc import Sequence
from datetime import UTC, date, datetime, timedelta, timezone
from functools import lru_cache
from itertools import groupby
from typing import NamedTuple, get_args

import numpy as np

from rrdwrap.columns import Floats
from rrdwrap.tables.spellings import CTIME, LONGEST_CELL, MONTHS, STAMP, UNIX_TIME, ZONES, plain
from rrdwrap.tables.table import DateOrder, Table, shown
from rrdwrap.times import DAY

FIRST_YEAR, LAST_YEAR = 1971, 2199
_ORDERS: tuple[DateOrder, ...] = get_args(DateOrder)
_COMPACT = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)(?:(\d\d)(?:(\d\d)(\d\d(?:\.\d+)?)?)?)?")
_ISO = re.compile(r"\d{4}-\d\d-\d\d[T ](?!24)\d\d:\d\d(:[0-5]\d)?(Z|[-+]\d\d:\d\d)?", re.ASCII)
# From 2001 to 2030. Later ones can also be read as a date and an hour.
_UNIX_SECONDS = re.compile(r"1[0-8][0-9]{8}(?:\.[0-9]{1,9})?")
_SERIAL = re.compile(r"[2-7]\d{4}(?:[.,]\d+)?")
_SERIAL_ORIGIN = datetime(1899, 12, 30)
_EXPONENT = re.compile(r"\d\.\d{9,20}[eE]\+?(09|9|12)")


class _Written(NamedTuple):
    """A date that is yet to be put in order, and the time of day."""

    date: str
    seconds: float
    zone: timezone | None


def read_times(table: Table, *columns: int) -> list[Floats]:
    """One array a column, with NaN for empty cells. Raises FileError.

    Columns that are read together have one order of day and month.
    """
    cells = [table.cells(column) for column in columns]
    if all(all(map(_UNIX_SECONDS.fullmatch, column)) for column in cells):  # far quicker
        return [np.array(column, dtype=np.float64) for column in cells]
    written = {cell: _read_cell(cell) for column in cells for cell in dict.fromkeys(column)}
    dates = _read_dates(table, cells, written)
    if serial := next((cell for cell in cells[0][:9] if _SERIAL.fullmatch(cell)), None):
        table.notes.append(f"times like {serial} were read as a spreadsheet's count of days")
    every = []
    for column, texts in zip(columns, cells, strict=True):
        moments = [_moment(written[text], dates) for text in texts]
        problems = [
            (line, f"{shown(text)} in {table.title(column)} is not a time")
            for line, text, moment in zip(table.lines, texts, moments, strict=True)
            if text and moment is None
        ]
        table.reject(problems, "Write it like 2026-03-01 14:30 or in unix seconds")
        every.append(_seconds(table, moments))
    return every


def is_time(cell: str) -> bool:
    """Whether the cell could be a time."""
    return _read_cell(cell) is not None


def _read_cell(cell: str) -> _Written | datetime | float | None:
    if len(cell) > LONGEST_CELL:
        return None
    try:
        if _ISO.fullmatch(cell):  # the usual case, and far quicker
            return datetime.fromisoformat(cell)
        text = plain(cell).lower()
        if match := STAMP.fullmatch(text) or CTIME.fullmatch(text):
            day = f"{match['date']} {match['year']}" if match.re is CTIME else match["date"]
            return _Written(day, _time_of_day(match["clock"] or "0:00"), _zone(match["zone"]))
        return _read_digits(text)
    except (ValueError, KeyError):
        return None


def _read_digits(text: str) -> datetime | float | None:
    # Ten digits are a date and hour only if they would be a unix time in the future.
    if (match := _COMPACT.fullmatch(text)) and (len(text) != 10 or int(text) > time.time() + DAY):
        year, month, day, hour, minute, second = (int(float(n or 0)) for n in match.groups())
        return datetime(year, month, day, hour, minute, second)
    if _SERIAL.fullmatch(text):
        return _SERIAL_ORIGIN + timedelta(seconds=round(float(text.replace(",", ".")) * DAY))
    if UNIX_TIME.fullmatch(text) or _EXPONENT.fullmatch(text):
        seconds = float(text.rstrip(":").replace(",", "."))
        while seconds > 1e11:  # milliseconds, microseconds or nanoseconds
            seconds /= 1000
        return seconds if 1e8 <= seconds < 7e9 else None
    return None


@lru_cache(maxsize=2**17)
def _time_of_day(clock: str) -> float:
    if ":" not in clock:
        clock = ":".join(re.findall("..", clock))
    parts = [float(part.replace(",", ".")) for part in clock.rstrip("apm. ").split(":")]
    hour, minute, second = (*parts, 0.0)[:3]
    if "m" in clock:
        if hour > 12:
            raise ValueError(clock)
        hour = hour % 12 + 12 * ("p" in clock)
    seconds = 3600 * hour + 60 * minute + second
    if minute > 59 or second >= 61 or seconds > DAY:
        raise ValueError(clock)
    return seconds


@lru_cache(maxsize=256)
def _zone(text: str | None) -> timezone | None:
    if text is None:
        return None
    if match := re.search(r"([-+])(\d\d?):?(\d\d)?", text):
        offset = timedelta(hours=int(match[2]), minutes=int(match[3] or 0))
        return timezone(-offset if match[1] == "-" else offset)
    return timezone(timedelta(hours=ZONES[text])) if ZONES[text] else UTC


def _readings(text: str) -> dict[DateOrder, date]:
    """The date in each order that gives one. A date that shows its order is the same in all."""
    parts = re.findall(r"\d+|[^\W\d]{3,}", text)
    if len(parts) == 1:
        parts = [text[:4], text[4:6], text[6:]]
    named = [not part.isdecimal() for part in parts]
    fixed: DateOrder | None = None
    if len(parts[0]) == 4 and not named[0]:
        fixed = "ymd"
    elif any(named):
        fixed = "mdy" if named[0] else "dmy"
    readings = {}
    for order in _ORDERS:
        fields = dict(zip(fixed or order, parts, strict=False))
        try:
            year, month = int(fields["y"]), MONTHS.get(fields["m"]) or int(fields["m"])
            if len(fields["y"]) == 2:
                year += 2000 if year < 70 else 1900
            if FIRST_YEAR <= year <= LAST_YEAR:
                readings[order] = date(year, month, int(fields["d"]))
        except (ValueError, KeyError):
            continue
    return readings


def _read_dates(
    table: Table, cells: Sequence[list[str]], written: dict[str, _Written | datetime | float | None]
) -> dict[str, date]:
    examples = {item.date: cell for cell, item in written.items() if isinstance(item, _Written)}
    readings = {text: _readings(text) for text in examples}
    dates = {o: {text: by[o] for text, by in readings.items() if o in by} for o in _ORDERS}
    if table.dialect.date_order:
        return dates[table.dialect.date_order]
    most = max(map(len, dates.values()))
    orders = [order for order in _ORDERS if len(dates[order]) == most]
    # Points go with the day first everywhere, and a two-digit year cannot lie in the future.
    if "dmy" in orders and all("." in text for text in readings):
        return dates["dmy"]
    today = date.today()
    orders = [
        o for o in orders if max(dates[o].values(), default=today).year <= today.year
    ] or orders
    first = dates[orders[0]]
    for order in orders[1:]:
        if text := next((text for text in first if first[text] != dates[order].get(text)), None):
            row = next(c.index(examples[text]) for c in cells if examples[text] in c)
            options = " or ".join(f"--date-order {order}" for order in orders)
            cause = f"day and month are ambiguous in {shown(text)}, and no other row settles it"
            raise table.error(row, cause, f"Give {options}")
    return first


def _moment(
    item: _Written | datetime | float | None, dates: dict[str, date]
) -> datetime | float | None:
    if isinstance(item, datetime):
        return item if FIRST_YEAR <= item.year <= LAST_YEAR else None
    if not isinstance(item, _Written):
        return item
    if day := dates.get(item.date):
        midnight = datetime(day.year, day.month, day.day, tzinfo=item.zone)
        return midnight + timedelta(seconds=item.seconds)
    return None


def _seconds(table: Table, moments: Sequence[datetime | float | None]) -> Floats:
    """Wall-clock times need care twice a year."""
    seconds = np.full(len(moments), np.nan)
    twice, never = {}, []
    for row, moment in enumerate(moments):
        if not isinstance(moment, datetime):
            seconds[row] = np.nan if moment is None else moment
        elif moment.tzinfo:
            seconds[row] = moment.timestamp()
        else:
            local = moment.replace(tzinfo=table.dialect.zone) if table.dialect.zone else moment
            seconds[row] = earlier = local.timestamp()
            later = local.replace(fold=1).timestamp()
            if later > earlier:
                twice[row] = later
            elif later < earlier and (moment.hour or moment.minute):
                seconds[row] = np.nan
                never.append((table.lines[row], f"the clocks skipped {moment:%F %R} in this zone"))
    table.reject(never, "Name the file's zone, as in --timezone UTC")
    if twice:
        _unfold(seconds, twice)
        table.notes.append(
            f"line {table.lines[min(twice)]} is in an hour that the clocks showed twice, so the "
            "order of the rows decided. If the times are UTC, give --timezone UTC"
        )
    return seconds


def _unfold(seconds: Floats, twice: dict[int, float]) -> None:
    """In a repeated hour, the rows after the clock steps back belong to its second pass."""
    steps = np.diff(seconds)
    rows = sorted(twice, reverse=bool((steps < 0).sum() > (steps > 0).sum()))
    for _, group in groupby(rows, key=lambda row: seconds[row] // (30 * DAY)):
        night = list(group)
        clock = seconds[night]
        back = np.flatnonzero(np.diff(clock) < 0)
        second_pass = night[back[0] + 1 :] if len(back) else []
        if len(night) > 1 and clock.min() == clock.max():  # hourly rows
            second_pass = night[len(night) // 2 :]
        seconds[second_pass] = [twice[row] for row in second_pass]
