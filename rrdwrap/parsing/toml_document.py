"""A TOML file as people save it, and the lines on which its keys stand."""

import bisect
import codecs
import re
import tomllib
from collections.abc import Iterator
from typing import Any

from rrdwrap.errors import FileError, UsageError
from rrdwrap.parsing.schema import Place

LARGEST_FILE = 1 << 20
# UTF-32's marks begin like UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_POSITION = re.compile(r" \(at (?:line (\d+), column \d+|end of document)\)")
# What a faulty line looks like, and the remedy. The line itself may hold a secret.
_SYNTAX_HINTS = {
    "[\u2018\u2019\u201c\u201d]": "Replace the curly quotes with straight ones",
    "[\u00a0\u200b\u202f\u3000\ufeff]": "Replace the invisible character with a plain space",
    r"^\s*[\w.]+\s*:": "Write key = value",
    r'"[^"]*\\': "Put text that holds a backslash in single quotes",
    r"=\s*(True|False|TRUE|FALSE|yes|no|on|off)\s*(#|$)": "Write true or false",
    r"=[\s\[]*[^\s\"'\[{]": 'Put text, durations and percentages in quotes, as in "3h"',
}


class Document:
    """Raises UsageError for a file that cannot be read or is not TOML."""

    def __init__(self, path: str) -> None:
        self.path = path
        self._lines = re.split(r"\r\n?|\n", _decode(path, _read(path)))
        try:
            self.data = self._parse(0, len(self._lines))
        except tomllib.TOMLDecodeError as error:
            raise self._syntax_error(str(error)) from None
        except (RecursionError, ValueError):
            raise UsageError(f"{path}: a value is too deep or too long. Simplify it") from None

    def line_of(self, place: Place) -> int:
        """Where the statement starts that gives this place, or its nearest parent, a value."""
        statements, depth = list(self._statements()), _depth(self.data, place)
        index = bisect.bisect_left(
            statements, depth, key=lambda lines: _depth(self._parse(0, lines.stop), place)
        )
        return statements[min(index, len(statements) - 1)].start + 1

    def _parse(self, start: int, stop: int) -> dict[str, Any]:
        return tomllib.loads("\n".join(self._lines[start:stop]))

    def _statements(self) -> Iterator[range]:
        start = 0
        for stop, line in enumerate(self._lines, 1):
            if stop == start + 1 or re.search(r"""(]|}|\"\"\"|''')\s*(#.*)?$""", line):
                try:
                    self._parse(start, stop)
                except tomllib.TOMLDecodeError:
                    continue
                yield range(start, stop)
                start = stop

    def _syntax_error(self, message: str) -> UsageError:
        position = _POSITION.search(message)
        last = len("\n".join(self._lines).rstrip().split("\n"))
        number = int(position[1]) if position and position[1] else last
        problem = _POSITION.sub("", message)
        line = self._lines[number - 1]
        hints = (hint for sign, hint in _SYNTAX_HINTS.items() if re.search(sign, line[:1000]))
        hint = next(hints, "Check the quotes, commas and brackets here and on the line before")
        if problem.startswith("Cannot"):
            hint = "Set each key once, and start each rule with [[rule]]"
        return UsageError(f"{self.path}, line {number}: this is not TOML ({problem}). {hint}")


def _read(path: str) -> bytes:
    try:
        with open(path, "rb") as file:
            data = file.read(LARGEST_FILE + 1)
    except OSError as error:
        raise UsageError(str(FileError.from_os_error(path, error))) from None
    if len(data) > LARGEST_FILE:
        raise UsageError(f"{path} is over 1 MiB, too large for a configuration. Check the path")
    return data


def _decode(path: str, data: bytes) -> str:
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and data[:2].count(0) == 1:  # UTF-16 without a mark
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    try:
        return data.decode(encoding).removesuffix("\x1a")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise UsageError(f"{path}, line {line}: this is not UTF-8. Save it as UTF-8") from None


def _depth(data: Any, place: Place) -> int:
    """How many keys of the place lead somewhere."""
    for depth, key in enumerate(place):
        if isinstance(key, int) and not isinstance(data, list):
            continue  # one value that stands for a list
        try:
            data = data[key]
        except (LookupError, TypeError):
            return depth
    return len(place)
