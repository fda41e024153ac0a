"""All that one source says, as it is held in memory and saved between runs."""

import json
import os
import zlib
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self

from rrdwrap.errors import FileError
from rrdwrap.files.safe import located, publish_file
from rrdwrap.systems.facts import Facts, SeriesFacts, clean, open_source_file

_FORMAT = 2


@dataclass
class Catalogue:
    files: dict[str, Facts] = field(default_factory=dict)
    stamp: int = 0
    """What the source looked like when it was read."""
    due: float = 0
    """When it is to be read again, even if it looks the same."""
    problem: str = ""

    def find(self, path: str) -> Facts | None:
        return self.files.get(self.key_of(path))

    def key_of(self, path: str) -> str:
        """The longest end of the path that is known, or else what stands for its folder."""
        stem = path.removesuffix(".rrd")
        for depth in self._depths:
            if (key := "/".join(stem.rsplit("/", depth)[-depth:])) in self.files:
                return key
        return f"{os.path.basename(os.path.dirname(stem))}/*"

    @cached_property
    def _depths(self) -> list[int]:
        return sorted({key.count("/") + 1 for key in self.files}, reverse=True)

    @classmethod
    def load(cls, path: str) -> Self:
        """An empty one if the file is missing or damaged: it is only a cache."""
        try:
            with open_source_file(path) as file:
                checksum, text = file.readline(), file.read()
            if int(checksum) != zlib.crc32(text, _FORMAT):
                return cls()
            saved = json.loads(text)
            shapes = [tuple(map(SeriesFacts._make, shape)) for shape in saved.pop("shapes")]
            groups = list(map(tuple, saved.pop("groups")))
            files = {
                key: Facts(host, name, item, shapes[shape], groups[group], checksum)
                for key, host, name, item, shape, group, checksum in saved.pop("files")
            }
            return cls(files, **saved)
        except (FileError, OSError, ValueError, TypeError, LookupError):
            return cls()

    def save(self, path: str) -> None:
        """Raises FileError."""
        shapes: dict[Any, int] = {}
        groups: dict[Any, int] = {}
        files = []
        for key, (*words, series, siblings, checksum) in self.files.items():
            shape = shapes.setdefault(series, len(shapes))
            files.append((key, *words, shape, groups.setdefault(siblings, len(groups)), checksum))
        saved = {"stamp": self.stamp, "due": self.due, "problem": self.problem}
        tables = {"shapes": list(shapes), "groups": list(groups), "files": files}
        text = json.dumps(saved | tables).encode()
        with located(path, follow=False, make_folders=True):
            publish_file(path, b"%d\n%s" % (zlib.crc32(text, _FORMAT), text))


def tidied(found: Iterable[tuple[str, Facts]]) -> dict[str, Facts]:
    """Make a source's text safe to print, and give each file's facts their checksum."""
    files = {}
    shapes: dict[tuple[SeriesFacts, ...], tuple[SeriesFacts, ...]] = {}
    for key, (host, name, item, series, siblings, _) in found:
        if series not in shapes:
            shapes[series] = tuple(
                SeriesFacts._make(clean(part) if isinstance(part, str) else part for part in one)
                for one in series
            )
        parts = clean(host), clean(name), clean(item), shapes[series], siblings
        files[key.removesuffix(".rrd")] = Facts(*parts, zlib.crc32(ascii(parts).encode()))
    return files
