"""What is known about each monitoring system. A system is one TOML file in this folder."""

import re
import tomllib
import zlib
from functools import cache, lru_cache
from pathlib import Path

from rrdwrap.parsing.schema import SettingError, build, suggest
from rrdwrap.rrd import Header
from rrdwrap.systems.model import Preset

NO_PRESET = "none"
# A file's folder is usually its host, unless its name says that it just holds RRD files.
UNKNOWN = Preset(
    paths=(r"(?i:rrds?|rra|data|db|tmp)/(?P<item>[^/]+)", r"(?P<host>[^/]+)/(?P<item>[^/]+)")
)


@cache
def _texts() -> dict[str, bytes]:
    return {file.stem: file.read_bytes() for file in sorted(Path(__file__).parent.glob("*.toml"))}


def preset_names() -> list[str]:
    return list(_texts())


def check_preset_name(name: str | None) -> None:
    """Raises SettingError."""
    if name is not None and name.lower() not in (choices := [*_texts(), NO_PRESET]):
        raise SettingError(("preset",), f"there is no preset {name!r}. {suggest(name, choices)}")


def presets_checksum() -> int:
    return zlib.crc32(b"".join(_texts().values()))


@cache
def load_preset(name: str) -> Preset:
    if name == NO_PRESET:
        return UNKNOWN
    return build(Preset, tomllib.loads(_texts()[name].decode()), (name,))


def recognise(header: Header, path: str) -> Preset:
    """The preset of the system that made a file, or UNKNOWN."""
    for preset, in_path in _candidates(header):
        if in_path.search(path):
            return preset
    return UNKNOWN


@lru_cache(maxsize=512)
def _candidates(header: Header) -> list[tuple[Preset, re.Pattern[str]]]:
    signs = [(preset, sign) for preset in map(load_preset, _texts()) for sign in preset.recognise]
    signs.sort(key=lambda pair: (pair[1].weak, not pair[1].path))
    return [(preset, re.compile(sign.path)) for preset, sign in signs if sign.fits(header)]
