"""Configuration files that include others."""

import glob
import os
import re
import zlib
from collections.abc import Iterator

from rrdwrap.errors import FileError
from rrdwrap.systems.facts import lines_of, open_source_file


def included_lines(
    path: str, directive: re.Pattern[str], above: tuple[str, ...] = ()
) -> Iterator[str]:
    """A file's lines, with those of each file that `directive` names in its place."""
    _check_for_loop(path, above)
    for line in lines_of(path):
        if match := directive.match(line):
            for other in _named(match[1], path):
                yield from included_lines(other, directive, (*above, path))
        else:
            yield line


def included_stamp(path: str, directive: re.Pattern[str], above: tuple[str, ...] = ()) -> int:
    """A checksum of the same text, at a fraction of the cost."""
    _check_for_loop(path, above)
    with open_source_file(path) as file:
        text = file.read()
    others = [
        other for name in directive.findall(os.fsdecode(text)) for other in _named(name, path)
    ]
    return zlib.crc32(text) + sum(included_stamp(one, directive, (*above, path)) for one in others)


def _named(name: str, beside: str) -> list[str]:
    path = os.path.normpath(os.path.join(os.path.dirname(beside), name))
    return sorted(glob.glob(path)) if "*" in name else [path]


def _check_for_loop(path: str, above: tuple[str, ...]) -> None:
    if path in above:
        raise FileError(path, "it includes itself", "Remove that line")
