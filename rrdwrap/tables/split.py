"""From lines to cells."""

import csv
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import TypeVar

from rrdwrap.errors import FileError
from rrdwrap.tables.spellings import CTIME, STAMP, UNKNOWN

T = TypeVar("T")
Row = tuple[int, list[str]]
"""A line number, and the cells."""

WHITESPACE = " "
MOST_COLUMNS = 20_000
MOST_CELLS = 20_000_000

_STAMPS = re.sub(r"\?P<\w+>", "?:", f"{CTIME.pattern}|{STAMP.pattern}")
# Between spaces, a date and its time stay together. A -1200 after them is a value, not an offset.
_WORD = re.compile(
    rf'"([^"]{{0,1000}})"(?!\S)|((?:{_STAMPS})(?<! -1\d\d\d)(?!\S)|\S+)', re.IGNORECASE
)
# A time and plain numbers, which are far quicker to split.
_USUAL_LINE = re.compile(
    r"(\d{10}(?:\.\d+)?|\d{4}-\d\d-\d\d[T ]\d\d:\d\d(?::\d\d)?)((?:[ \t]+\d+(?:\.\d+)?)+)", re.ASCII
)
_NUMBER_WITH_COMMA = re.compile(r"[-+]?\d[\d.]*,\d[\d.]*([eE][-+]?\d+)?")


def spread(items: Sequence[T], count: int = 200) -> Sequence[T]:
    """Some of the items, from all over."""
    return items[:: len(items) // count + 1]


def is_comment(text: str) -> bool:
    text = text.lstrip(' \t"')
    if text.startswith("#"):  # a spreadsheet's errors begin with it too
        return re.split(r'[\s,;|"]', text[:10])[0].lower() not in UNKNOWN
    return text.startswith(("```", "% "))


def find_separator(lines: Sequence[str]) -> str:
    """The first of tab, semicolon, bar and comma that most lines hold, or else whitespace."""
    body = [line[:2000] for line in spread([line for line in lines if line.strip()])]
    body = [re.sub(r'"[^"]*"', "x", line) for line in body]
    body = [line for line in body if re.search(r"\d", line)] or body
    for separator in "\t;|,":
        counts = Counter(line.count(separator) for line in body if separator in line)
        if 2 * counts.total() < len(body) or not counts:
            continue
        # Tabs that only line columns up come in runs of any length.
        if separator == "\t" and len(counts) > 1 and all("\t\t" in x or " \t" in x for x in body):
            break
        if separator != "," or not all(map(_commas_are_in_numbers, body)):
            return separator
    return WHITESPACE


def _commas_are_in_numbers(line: str) -> bool:
    words = split_words(line)
    with_comma = [word for word in words if "," in word.replace(", ", "")]
    return not with_comma or (len(words) > 1 and all(map(_NUMBER_WITH_COMMA.fullmatch, with_comma)))


def split_words(line: str) -> list[str]:
    if usual := _USUAL_LINE.fullmatch(line):
        return [usual[1], *usual[2].split()]
    return [quoted or word for quoted, word in _WORD.findall(line)]


def split_rows(path: str, lines: Sequence[str], separator: str) -> list[Row]:
    """The rows that hold anything, without empty cells at their ends."""
    rows: list[Row] = []
    total = 0
    if separator == WHITESPACE:
        every: Iterator[Row] = enumerate(map(split_words, lines), 1)
    else:
        every = _csv_rows(path, lines, separator)
    for line, cells in every:
        total += len(cells)
        if len(cells) > MOST_COLUMNS or total > MOST_CELLS:
            cause = f"it has over {MOST_COLUMNS:,} columns or {MOST_CELLS:,} cells"
            raise FileError(path, cause, "Split it")
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            rows.append((line, cells))
    return rows


def _csv_rows(path: str, lines: Sequence[str], separator: str) -> Iterator[Row]:
    reader = csv.reader((f"{line}\n" for line in lines), delimiter=separator, skipinitialspace=True)
    remedy = "Close or remove the quotation mark"
    done = 0
    try:
        for cells in reader:
            # A cell may hold line ends, but a stray quote would swallow the rows that follow.
            for swallowed in lines[done + 1 : reader.line_num]:
                if separator in swallowed and re.search(r"\d", swallowed):
                    cause = f"line {done + 1}: a quotation runs on into the next rows"
                    raise FileError(path, cause, remedy)
            yield done + 1, [cell.strip() for cell in cells]
            done = reader.line_num
    except csv.Error:
        cause = f"line {done + 1}: a cell has over {csv.field_size_limit():,} characters"
        raise FileError(path, cause, remedy) from None
