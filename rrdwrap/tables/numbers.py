"""A column of numbers, with either decimal mark, digit groups and units."""

import re
from collections.abc import Sequence

import numpy as np

from rrdwrap.columns import Floats
from rrdwrap.tables.spellings import LONGEST_CELL, NUMBER, UNKNOWN, plain
from rrdwrap.tables.split import spread
from rrdwrap.tables.table import Decimal, Table, shown

_EXPONENT = r"(?:[eE][-+]?\d+)?"
_GROUPS = r"[1-9]\d{{0,2}}(?:[{0} '\u2019]\d{{3}})+|[1-9]\d?(?:[{0}]\d\d)+[{0}]\d{{3}}"
_SPELLINGS: dict[Decimal, re.Pattern[str]] = {
    "point": re.compile(rf"[-+]?(?:(?:\d+|{_GROUPS.format(',')})(?:\.\d*)?|\.\d+){_EXPONENT}"),
    "comma": re.compile(rf"[-+]?(?:(?:\d+|{_GROUPS.format('.')})(?:,\d*)?|,\d+){_EXPONENT}"),
}
_TO_PYTHON: dict[Decimal, dict[int, int | None]] = {
    "point": str.maketrans("", "", ", '\u2019"),
    "comma": str.maketrans(",", ".", ". '\u2019"),
}
_PLAIN = re.compile(r"-?[0-9]{1,30}(?:\.[0-9]{1,30})?(?:[eE][-+]?[0-9]{1,2})?")
_PREFIXES = {"n": 1e-9, "u": 1e-6, "μ": 1e-6, "m": 1e-3, "": 1.0}
_PREFIXES |= {"k": 1e3, "K": 1e3, "M": 1e6, "G": 1e9, "T": 1e12}
SCALED_UNITS = {
    "bit/s": re.compile(r"([kKMGT]?)(?:bits?|b)(?:/s|/sec|ps)"),
    "s": re.compile(r"([nuμm]?)(?:s|sec)"),
}


def read_numbers(table: Table, column: int) -> Floats:
    """Empty cells and the likes of `U` and `n/a` are NaN. Raises FileError."""
    cells = table.cells(column)
    if (numbers := _plain_numbers(table, cells)) is not None:
        return numbers
    found = {cell: _parts(cell) for cell in dict.fromkeys(cells)}
    parts = {cell: pair for cell, pair in found.items() if pair}
    mark = table.dialect.decimal or _decimal_mark(table, column, parts)
    scales = _scales(table, column, parts)
    values = {cell: np.nan for cell in found if plain(cell).lower() in UNKNOWN}
    for cell, (digits, unit) in parts.items():
        if _SPELLINGS[mark].fullmatch(digits) and unit in scales:
            number = float(digits.translate(_TO_PYTHON[mark])) * scales[unit]
            if abs(number) < 1e300:
                values[cell] = number
    problems = [
        (line, f"{shown(cell)} in {table.title(column)} is not a number like the others")
        for line, cell in zip(table.lines, cells, strict=True)
        if cell not in values
    ]
    table.reject(problems, "Correct or empty the cell")
    return np.array([values.get(cell, np.nan) for cell in cells], dtype=np.float64)


def _plain_numbers(table: Table, cells: list[str]) -> Floats | None:
    """The usual case, and far quicker: nothing but digits and a point that must be decimal."""
    written = [cell for cell in cells if cell.lower() not in UNKNOWN]
    if table.dialect.decimal == "comma" or not all(map(_PLAIN.fullmatch, written)):
        return None
    may_group = table.separator != "," and any("." in cell for cell in written)
    if may_group and _evidence(spread(written)) != "point":
        return None
    return np.array([np.nan if cell.lower() in UNKNOWN else float(cell) for cell in cells])


def _parts(cell: str) -> tuple[str, str] | None:
    match = NUMBER.fullmatch(plain(cell)) if len(cell) <= LONGEST_CELL else None
    return (match["digits"], match["unit"]) if match else None


def _evidence(numbers: Sequence[str]) -> Decimal | None:
    """The mark that more of the numbers need."""
    marked = [digits for digits in numbers if "," in digits or "." in digits]
    point, comma = (sum(map(bool, map(form.fullmatch, marked))) for form in _SPELLINGS.values())
    return None if point == comma else "point" if point > comma else "comma"


def _decimal_mark(table: Table, column: int, parts: dict[str, tuple[str, str]]) -> Decimal:
    """Only numbers like 1,234 and 1.234 can be read in two ways."""
    numbers = [digits for digits, _ in parts.values()]
    marked = {cell: digits for cell, (digits, _) in parts.items() if re.search("[.,]", digits)}
    doubtful = [cell for cell, digits in marked.items() if _SPELLINGS["point"].fullmatch(digits)]
    if mark := _evidence(numbers) or (None if doubtful else "point"):
        return mark
    has_comma = any("," in digits for digits in marked.values())
    if not has_comma and table.separator == ",":
        return "point"
    others = [_parts(cell) for row in spread(table.rows) for cell in row[:50]]
    if mark := _evidence([pair[0] for pair in others if pair]):
        return mark
    written: Decimal = "comma" if has_comma else "point"
    usual: Decimal = "comma" if table.separator == ";" else "point"
    if written == usual == "point":
        return written
    example = f"{shown(doubtful[0])} in {table.title(column)}"
    # Whole numbers beside them, as in 987 and 1.012, suggest that the mark groups thousands.
    if table.separator == ";" and (written == usual or len(marked) == len(numbers)):
        table.notes.append(f"{example} was read with a decimal {written}. --decimal changes that")
        return written
    cause = f"{example} may have a decimal {written} or a thousands {written}"
    row = table.cells(column).index(doubtful[0])
    raise table.error(row, cause, "Name the decimal mark with --decimal point or --decimal comma")


def _scales(table: Table, column: int, parts: dict[str, tuple[str, str]]) -> dict[str, float]:
    """One unit throughout is dropped. Rates and times with mixed prefixes are brought to one."""
    units = [unit for _, unit in parts.values()]
    different = set(units)
    for name, pattern in SCALED_UNITS.items():
        matches = {unit: match for unit in different if (match := pattern.fullmatch(unit))}
        if len(matches) > 1:
            table.notes.append(f"{table.title(column)} mixes units, so it was converted to {name}")
            return {unit: _PREFIXES[match[1]] for unit, match in matches.items()}
    usual = "" if "" in different else max(sorted(different)[:20], key=units.count, default="")
    return {usual: 1.0}
