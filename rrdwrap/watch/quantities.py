"""The list of quantities in quantities.toml."""

import re
import tomllib
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

from rrdwrap.parsing.schema import SettingError, suggest
from rrdwrap.watch.description import Quantity

UNKNOWN = "unknown"
_BETWEEN_WORDS = re.compile(r"[\W_]+|(?<=[a-z]{2})(?=[A-Z][a-z])|(?<=[A-Za-z])(?=\d)")


@cache
def quantities_text() -> bytes:
    return Path(__file__).with_suffix(".toml").read_bytes()


@cache
def _table() -> dict[str, dict[str, Any]]:
    return tomllib.loads(quantities_text().decode())


def quantity_names() -> list[str]:
    return list(_table())


def check_quantity(name: str | None) -> None:
    """Raises SettingError."""
    if name is not None and name not in (choices := [*_table(), UNKNOWN]):
        problem = f"there is no quantity {name!r}. {suggest(name, choices)}"
        raise SettingError(("quantity",), problem)


@lru_cache(maxsize=512)
def quantity_in(name: str, unit: str | None = None) -> Quantity:
    """A quantity in some unit, or in its usual one."""
    if name not in _table():
        return Quantity(unit=unit or "")
    row = _table()[name]
    usual = next(iter(row["least"]))
    unit = usual if unit is None else unit
    return Quantity(
        name=name,
        unit=unit,
        bad=row.get("bad", "both"),
        change=row.get("change", "ratio"),
        least=row["least"].get(unit, row["least"][usual] if row.get("any_unit") else 0),
        fills=row.get("fills", False),
    )


@lru_cache(maxsize=4096)
def guess_quantity(text: str) -> str:
    """The quantity that a name speaks of, or nothing."""
    words = _BETWEEN_WORDS.sub(" ", text[:200]).lower()
    found = [match.lastgroup for match in _words().finditer(words)]
    return quantity_names()[min(int(group[1:]) for group in found if group)] if found else ""


def guess_for_unit(guess: str, unit: str) -> str:
    """The guess, unless it never comes in a unit that by itself says what is measured."""
    if guess and unit in _table()[guess]["least"]:
        return guess
    return next((name for name, row in _table().items() if row.get("implied_by") == unit), guess)


@cache
def _words() -> re.Pattern[str]:
    rows = enumerate(_table().values())
    each = (f"(?P<q{number}>{row['words']})" for number, row in rows if "words" in row)
    return re.compile(rf"\b(?=(?:{'|'.join(each)})\b)")
