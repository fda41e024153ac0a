"""What is known about each monitoring system.

A system is a folder here that holds a `preset.toml`. Modules beside that file are its optional
parts, such as `names.py`, and are imported only when they are asked for.
"""

import importlib
import os
import re
import tomllib
import zlib
from functools import cache, lru_cache
from pathlib import Path
from types import ModuleType
from typing import Any

from rrdwrap.files.names import os_path
from rrdwrap.parsing.schema import SettingError, build, suggest
from rrdwrap.rrd import Header
from rrdwrap.systems.model import Preset, Sign
from rrdwrap.watch.quantities import quantities_text

NO_PRESET = "none"
_FOLDER = Path(__file__).parent
# A file's folder is usually its host, unless its name says that it just holds RRD files.
UNKNOWN = Preset(
    paths=(r"(?i:rrds?|rra|data|db|tmp)/(?P<item>[^/]+)", r"(?P<host>[^/]+)/(?P<item>[^/]+)")
)


@cache
def _texts() -> dict[str, bytes]:
    return {file.parent.name: file.read_bytes() for file in sorted(_FOLDER.glob("*/preset.toml"))}


def preset_names() -> list[str]:
    return list(_texts())


@cache
def systems_with(part: str) -> tuple[str, ...]:
    """The systems whose folders hold a module of this name."""
    return tuple(name for name in _texts() if (_FOLDER / name / f"{part}.py").is_file())


def load_part(system: str, part: str) -> ModuleType:
    return importlib.import_module(f"{__name__}.{system}.{part}")


def check_preset_name(name: str | None) -> None:
    """Raises SettingError."""
    if name is not None and name.lower() not in (choices := [*_texts(), NO_PRESET]):
        raise SettingError(("preset",), f"there is no preset {name!r}. {suggest(name, choices)}")


def presets_checksum() -> int:
    return zlib.crc32(b"".join([*_texts().values(), quantities_text()]))


@cache
def load_preset(name: str) -> Preset:
    if name == NO_PRESET:
        return UNKNOWN
    table = _table(name)
    series = [entry for one in (*table.get("also", ()), name) for entry in _table(one)["series"]]
    return build(Preset, table | {"name": name, "series": series}, (name,))


@cache
def _table(name: str) -> dict[str, Any]:
    return tomllib.loads(_texts()[name].decode())


@cache
def _head(name: str) -> dict[str, Any]:
    """What comes before the series. Every run reads this of every system."""
    return tomllib.loads(_texts()[name].partition(b"\n[[series]]")[0].decode())


def may_lack_extension(path: str) -> bool:
    """Whether some system would keep an RRD file at this path without calling it `.rrd`."""
    return any(pattern.search(path) for pattern in _without_extension())


@cache
def _without_extension() -> list[re.Pattern[str]]:
    return [re.compile(one) for name in _texts() if (one := _head(name).get("no_extension"))]


def recognise(header: Header, path: str) -> Preset:
    """The preset of the system that made a file, or UNKNOWN."""
    for name, in_path, beside in _candidates(header):
        if in_path.search(path) and (not beside or os.access(os_path(path[:-4] + beside), os.F_OK)):
            return load_preset(name)
    return UNKNOWN


@lru_cache(maxsize=512)
def _candidates(header: Header) -> list[tuple[str, re.Pattern[str], str]]:
    signs = [(name, sign) for name, sign in _signs() if sign.fits(header)]
    return [(name, re.compile(sign.path), sign.beside) for name, sign in signs]


@cache
def _signs() -> list[tuple[str, Sign]]:
    """The most telling first."""
    signs = [(name, build(Sign, sign)) for name in _texts() for sign in _head(name)["recognise"]]
    return sorted(signs, key=lambda pair: (pair[1].weak, not (pair[1].path or pair[1].beside)))
