"""What a monitoring system, or the user's own table, says of one RRD file.

A system's `names.py` has `read(source)`, which yields a `Found` for each file that it knows, and
raises FileError if the source is of no use. It may also have:

- `locate(folder)`, which yields the paths where a source for that folder's files may be;
- `stamp(path)`, a number that changes when the source does, if the file's time is no guide.
"""

import math
import os
import re
import stat
from collections.abc import Iterator
from typing import BinaryIO, NamedTuple

from rrdwrap.errors import FileError, UsageError
from rrdwrap.files.names import os_path, path_text
from rrdwrap.files.safe import open_existing
from rrdwrap.parsing.levels import Level

LONGEST_NAME = 200
LARGEST_FILE = 256 * 2**20
# Control characters, and those that turn the direction of the text around.
_UNPRINTABLE = re.compile(r"[\s\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]+")


class SeriesFacts(NamedTuple):
    """Levels are as stored, unless `shown`. Limits are written as in a rule."""

    ds: str = ""
    """Empty stands for every data source of the file."""
    key: str | None = None
    """What the system calls the data source. A preset's `ds` patterns are tried on this."""
    label: str | None = None
    """The series' whole name."""
    short: str | None = None
    """What follows the file's name, where a preset could not know."""
    host: str | None = None
    quantity: str | None = None
    role: str | None = None
    unit: str | None = None
    scale: float | None = None
    capacity: float | None = None
    warning: str | None = None
    critical: str | None = None
    shown: bool = False


class Facts(NamedTuple):
    host: str = ""
    name: str = ""
    """The file's name for people, with its host."""
    item: str = ""
    """What a preset's `item` patterns are tried on, where the path does not show it."""
    series: tuple[SeriesFacts, ...] = ()
    siblings: tuple[str, ...] = ()
    """The keys of values that are measured together with its own, but have files of their own."""
    checksum: int = 0
    """Filled in by the cache."""


Found = tuple[str, Facts] | FileError
"""The end of a file's path, less `.rrd`, with its facts; or a part that could not be read.

`FOLDER/*` stands for the other files of a folder.
"""
NO_FACTS = Facts()


def clean(text: object) -> str:
    """Someone else's text as one short, printable line."""
    return _UNPRINTABLE.sub(" ", str(text or "")[: 4 * LONGEST_NAME]).strip()[:LONGEST_NAME]


def number(text: object) -> float | None:
    """A positive number, however the system writes it, or nothing."""
    try:
        value = float(str(text))
    except ValueError:
        return None
    return value if 0 < value < math.inf else None


def limit(text: str | None) -> str | None:
    """A stated limit, if it is one that we can follow."""
    try:
        return text if text and Level.parse(text) != Level() else None
    except UsageError:
        return None


def port_name(host: str, port: str, alias: str) -> str:
    return f"{host} {port} ({alias})" if alias and alias != port else f"{host} {port}"


def open_source_file(path: str) -> BinaryIO:
    """Never waits for a pipe, nor follows a planted link. Raises FileError."""
    try:
        descriptor = open_existing(os_path(path), os.O_RDONLY | os.O_NONBLOCK)
    except OSError as error:
        raise FileError.from_os_error(path, error) from None
    status = os.fstat(descriptor)
    if not stat.S_ISREG(status.st_mode) or status.st_size > LARGEST_FILE:
        os.close(descriptor)
        cause = f"it is not a regular file of at most {LARGEST_FILE >> 20} MiB"
        raise FileError(path, cause, "Check the path")
    return open(descriptor, "rb")


def files_ending(folder: str, ending: str) -> list[str]:
    """Raises OSError."""
    return sorted(path_text(name) for name in os.listdir(os_path(folder)) if name.endswith(ending))


def lines_of(path: str) -> Iterator[str]:
    """Each line is UTF-8, or else Latin-1 as in old configurations. Raises FileError."""
    with open_source_file(path) as file:
        for line in file:
            try:
                yield line.decode().lstrip("\ufeff").rstrip("\r\n")
            except UnicodeDecodeError:
                yield line.decode("latin-1").rstrip("\r\n")
