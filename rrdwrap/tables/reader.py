"""Finds the headings and the rows among titles, comments, units and totals."""

import os
import re
from collections import Counter
from collections.abc import Sequence

from rrdwrap.errors import FileError
from rrdwrap.files.names import path_text
from rrdwrap.tables.decoding import read_lines
from rrdwrap.tables.spellings import UNIX_TIME, Kind, kind_of
from rrdwrap.tables.split import (
    WHITESPACE,
    Row,
    find_separator,
    is_comment,
    split_rows,
    split_words,
    spread,
)
from rrdwrap.tables.table import Dialect, Table, shown

MOST_TITLE_ROWS = 200
_UNIT = re.compile(
    r"|[-=_: ]+|[(\[].*[)\]]|%|°.|[kmgtµun]?(s|sec|b|bits?|bytes?|bps|hz|w|v)(/s|/sec)?|utc",
    re.IGNORECASE,
)
_SUMMARY = re.compile(r"(grand )?(totals?|sum|summe|average|mean|min|max):?", re.IGNORECASE)


def read_table(
    path: str | os.PathLike[str], dialect: Dialect | None = None, *, headed: bool = False
) -> Table:
    """Read CSV, TSV or columns between spaces. Raises FileError.

    With `headed`, the first row holds the headings even if they look like numbers.
    """
    table = Table(path_text(path), dialect or Dialect())
    lines = read_lines(table.path, table.dialect.encoding, table.notes)
    hint = re.match(r'"?sep=(.)', lines[0])
    for at, line in enumerate(lines):
        if not line[:1].isdigit() and is_comment(line):
            table.comments.append(line.strip(' \t"#%'))
            lines[at] = ""
    if hint:
        lines[0] = ""
    table.separator = table.dialect.separator or (hint[1] if hint else find_separator(lines))
    if table.separator == '"':
        raise FileError(table.path, "a quotation mark cannot be the separator", "Use commas")
    rows = split_rows(table.path, lines, table.separator)
    del lines  # to make room for the columns
    if not rows:
        raise FileError(table.path, "it holds no table", "Check that it is the right file")
    kinds = column_kinds([cells for _, cells in spread(rows[len(rows) // 2 :])])
    first = _first_data_row(rows, kinds)
    above, body = rows[:first], rows[first:]
    if headed and not above:
        above, body = rows[:1], rows[1:]
    _fill(table, _headings(table, above, body, kinds), body)
    return table


def column_kinds(rows: Sequence[Sequence[str]]) -> list[Kind]:
    """What most cells of each column hold, leaving the empty ones aside."""
    counts: list[Counter[Kind]] = [Counter() for _ in range(max(map(len, rows), default=0))]
    for cells in spread(rows, max(2, 20_000 // max(1, len(counts)))):
        for count, cell in zip(counts, cells, strict=False):
            count[kind_of(cell)] += 1
    order: list[Kind] = ["stamp", "clock", "number", "text"]
    return [
        max(order, key=count.__getitem__) if count.total() > count["empty"] else "empty"
        for count in counts
    ]


def _first_data_row(rows: Sequence[Row], kinds: Sequence[Kind]) -> int:
    """Titles hold numbers too, so the times decide where there are any."""
    typed = [at for at, kind in enumerate(kinds) if kind not in ("text", "empty")]
    top = [cells for _, cells in rows[:MOST_TITLE_ROWS]]
    if not typed:
        return top.index(max(top, key=len)) + 1
    middle = rows[len(rows) // 2][1]
    unix = [at for at in typed if at < len(middle) and UNIX_TIME.fullmatch(middle[at])]
    key = kinds.index("stamp") if "stamp" in kinds else (unix or typed)[0]
    fitting = [
        [c for c in typed[:50] if c < len(cells) and kind_of(cells[c]) == kinds[c]] for cells in top
    ]
    for at, (cells, fits) in enumerate(zip(top, fitting, strict=True)):
        cell = cells[key] if key < len(cells) else ""
        if key in fits and (len(cells) > 1 or key in unix):
            return at
        # A first row with a mistyped or missing time must not pass for the headings.
        under_headings = at and len(top[at - 1]) == len(cells) and not fitting[at - 1]
        above_data = any(key in later for later in fitting[at + 1 : at + 2])
        if fits and ((under_headings and above_data) or not cell[:1].isalpha()):
            return at
    return 0


def _headings(
    table: Table, above: Sequence[Row], body: Sequence[Row], kinds: Sequence[Kind]
) -> list[str]:
    widths = Counter(len(cells) for _, cells in spread(body))
    width = max(widths, key=lambda size: (widths[size], size), default=0)
    spaced = table.separator == WHITESPACE
    candidates = [cells for _, cells in above if not all(map(_UNIT.fullmatch, cells))]
    candidates = candidates or [cells for _, cells in above[:1]]
    if not candidates and table.comments and ":" not in table.comments[-1]:
        text = table.comments[-1]
        cells = split_words(text) if spaced else [c.strip() for c in text.split(table.separator)]
        candidates = [cells] if len(cells) >= width else []
    if spaced and body:
        candidates = [_aligned(cells, width, kinds) for cells in candidates]
        candidates = [cells for cells in candidates if len(cells) == width]
    # Of two full rows, the upper names groups of columns.
    names = max(reversed(candidates), key=lambda cells: sum(map(bool, cells)), default=[])
    if len(names) < min(2, width):
        names = []
    titles = [line for line, cells in above if cells is not names and cells[-1:] != names[-1:]]
    if titles:
        table.notes.append(f"passed over {len(titles)} title or unit row(s) from line {titles[0]}")
    if not names:
        return [""] * (width if spaced or widths[width] > 0.9 * widths.total() else max(widths))
    return names


def _aligned(names: list[str], width: int, kinds: Sequence[Kind]) -> list[str]:
    """Between spaces, a date and time may have two headings, or the time none."""
    names = list(names)
    if len(names) == width - 1 and not re.search("time|date", " ".join(names), re.IGNORECASE):
        return ["", *names]
    for at, kind in enumerate(kinds):
        if kind == "stamp" and len(names) > max(width, at + 1) and "time" in names[at + 1].lower():
            names[at : at + 2] = [f"{names[at]} {names[at + 1]}"]
    return names


def _fill(table: Table, names: list[str], body: Sequence[Row]) -> None:
    table.names, width = names, len(names)
    body = list(body)
    while len(body) > 1 and _SUMMARY.fullmatch(body[-1][1][0]):
        line, cells = body.pop()
        table.notes.append(f"left out line {line}, which begins with {shown(cells[0])}")
    problems = []
    for line, cells in body:
        if cells == names:  # logs that were joined
            continue
        # Between spaces, nothing shows which cell is the missing one.
        if len(cells) > width or (table.separator == WHITESPACE and 1 < len(cells) < width):
            problems.append((line, f"it has {len(cells)} cells where the table has {width}"))
            continue
        cells.extend([""] * (width - len(cells)))
        table.rows.append(cells)
        table.lines.append(line)
    table.reject(problems, "Quote cells that hold the separator, or name it with --separator")
