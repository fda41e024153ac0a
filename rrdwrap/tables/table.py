"""A table as text cells, and what the user may say about how it is written."""

import re
from dataclasses import dataclass, field
from datetime import tzinfo
from typing import Literal

from rrdwrap.errors import FileError
from rrdwrap.parsing.schema import suggest

DateOrder = Literal["dmy", "mdy", "ymd"]
Decimal = Literal["point", "comma"]


@dataclass(frozen=True)
class Dialect:
    """What is None is worked out from the file. Times without an offset are in `zone`."""

    encoding: str | None = None
    separator: str | None = None
    decimal: Decimal | None = None
    date_order: DateOrder | None = None
    zone: tzinfo | None = None
    skip_bad: bool = False
    """Leave out what cannot be read, with a note, instead of stopping."""


@dataclass
class Table:
    """Trimmed cells, in rows as wide as `names`. A column without a heading has the name ""."""

    path: str
    dialect: Dialect = field(default_factory=Dialect)
    separator: str = ","
    names: list[str] = field(default_factory=list)
    rows: list[list[str]] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)
    """Where each row is in the file, counted from 1."""
    comments: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    """What was assumed or left out. Show these to the user."""

    def cells(self, column: int) -> list[str]:
        return [row[column] for row in self.rows]

    def title(self, column: int) -> str:
        """How messages name a column."""
        name = self.names[column]
        return f"column {shown(name)}" if name else f"column {column + 1}"

    def find(self, *names: str) -> int | None:
        """The column with the first of these names, whatever its case and punctuation."""
        keys = [name_key(name) for name in self.names]
        return next((keys.index(key) for key in map(name_key, names) if key in keys), None)

    def column(self, wanted: str) -> int:
        """A column by its name, or by its position from 1. Raises FileError."""
        found = self.names.index(wanted) if wanted in self.names else self.find(wanted)
        if found is not None:
            return found
        if re.fullmatch(r"[0-9]{1,6}", wanted) and 1 <= int(wanted) <= len(self.names):
            return int(wanted) - 1
        choices = [name or str(at + 1) for at, name in enumerate(self.names[:30])]
        hint = suggest(wanted, choices).rstrip("?")
        raise FileError(self.path, f"it has no column {shown(wanted)}", hint)

    def error(self, row: int, cause: str, remedy: str) -> FileError:
        return FileError(self.path, f"line {self.lines[row]}: {cause}", remedy)

    def reject(self, problems: list[tuple[int, str]], remedy: str) -> None:
        """Stop at the first (line, cause), or only note them if the user asked for that."""
        if not problems:
            return
        line, cause = problems[0]
        more = f" (and {len(problems) - 1:,} more like it)" if len(problems) > 1 else ""
        if not self.dialect.skip_bad:
            remedy = f"{remedy}, or leave it out with --skip-bad"
            raise FileError(self.path, f"line {line}: {cause}{more}", remedy)
        self.notes.append(f"left out line {line}: {cause}{more}")


def name_key(name: str) -> str:
    return re.sub(r"[\W_]+", "", name).casefold() or name


def shown(cell: str) -> str:
    """A cell in quotes, short enough for a message."""
    return repr(cell if len(cell) <= 60 else f"{cell[:57]}...")
