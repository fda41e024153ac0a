"""Finds and reads the configuration file."""

import dataclasses
import glob
import os
import re
from collections.abc import Iterator
from typing import Any

from rrdwrap.config.model import Config, Settings
from rrdwrap.detector import detector_names
from rrdwrap.errors import UsageError
from rrdwrap.parsing.schema import Place, SettingError, build
from rrdwrap.parsing.toml_document import Document
from rrdwrap.watch.choices import check_detectors, merge

SYSTEM_CONFIG = "/etc/rrdwrap.toml"
_SECRET_KEY = re.compile(r"url|pass|secret|token|auth|header|command", re.IGNORECASE)
_QUOTED_URL = re.compile(r"""(['"])[\w+.-]+://.*?\1""")
_HIDDEN = "the value"
_PATH_KEY = re.compile(r"\w+_file|file|textfile|routing|state_dir")


def user_config() -> str:
    """Where this user's own configuration file belongs."""
    home = os.environ.get("XDG_CONFIG_HOME") or os.path.expanduser("~/.config")
    return os.path.join(home, "rrdwrap", "rrdwrap.toml")


def usual_config() -> str | None:
    """The file that is read when none is named."""
    return next(filter(os.path.exists, (user_config(), SYSTEM_CONFIG)), None)


def load_config(path: str | os.PathLike[str] | None = None) -> Config:
    """Read a file: by default $RRDWRAP_CONFIG, the user's or the system's. Raises UsageError."""
    path = path or os.environ.get("RRDWRAP_CONFIG") or usual_config()
    if path is None:
        return Config()
    document = Document(os.fspath(path))
    file = os.path.abspath(path)
    try:
        _refuse_traps(document.data)
        settings = build(Settings, _anchored(document.data, os.path.dirname(file)))
        _check_detectors(settings)
    except SettingError as error:
        problem = _without_secrets(_misplaced(error) or error.problem, document.data)
        where = f"{document.path}, line {document.line_of(error.place)}"
        raise UsageError(f"{where}: {SettingError(error.place, problem)}") from None
    return Config(**vars(settings), file=file)


def _check_detectors(settings: Settings) -> None:
    check_detectors(settings)
    for index, rule in enumerate(settings.rule):
        try:
            check_detectors(merge([settings, rule]))
        except SettingError as error:
            raise SettingError(("rule", index, *error.place), error.problem) from None


def _misplaced(error: SettingError) -> str:
    """A better hint for a key that is right, but not where it stands."""
    if error.problem.startswith("unknown setting"):
        *tables, key = error.place
        if key in detector_names() and tables[:1] in ([], ["rule"]):
            table = ".".join(map(str, (*tables[:1], "parameters", key)))
            return f"unknown setting. Did you mean [{table}]?"
        if tables and key in {field.name for field in dataclasses.fields(Settings)}:
            return "unknown setting in this table. Move it above the file's first [table]"
    return ""


def _without_secrets(problem: str, data: dict[str, Any]) -> str:
    for secret in sorted(map(repr, _secrets(data)), key=len, reverse=True):
        problem = re.sub(rf"(?<!\w){re.escape(secret)}(?!\w)", _HIDDEN, problem)
    return _QUOTED_URL.sub(_HIDDEN, problem)


def _secrets(data: Any, secret: bool = False) -> Iterator[Any]:
    if secret:
        yield data
    if isinstance(data, dict):
        for key, value in data.items():
            yield from _secrets(value, secret or bool(_SECRET_KEY.search(key)))
    elif isinstance(data, list):
        for value in data:
            yield from _secrets(value, secret)


def _refuse_traps(data: Any, place: Place = ()) -> None:
    if isinstance(data, str) and "\0" in data:
        raise SettingError(place, "it holds a NUL character. Remove it")
    # Taken at its word, 50 would hold back nearly every alert, and nobody would notice.
    is_share = place[-1:] == ("min_change",) and "parameters" not in place
    if is_share and isinstance(data, int | float) and data >= 10:
        raise SettingError(place, f'{data} means {data} times. For per cent, write "{data}%"')
    if isinstance(data, dict | list):
        for key, value in data.items() if isinstance(data, dict) else enumerate(data):
            _refuse_traps(value, (*place, key))


def _anchored(data: dict[str, Any], folder: str) -> dict[str, Any]:
    """Make paths relative to the file, because cron starts in another folder."""

    def absolute(text: str, base: str = folder) -> str:
        return os.path.normpath(os.path.join(base, os.path.expanduser(text)))

    def anchor(key: str, value: Any) -> Any:
        if isinstance(value, dict) and key not in ("parameters", "labels", "headers"):
            return {name: anchor(name, item) for name, item in value.items()}
        if isinstance(value, list):
            return [anchor(key, item) for item in value]
        if not (isinstance(value, str) and value):
            return value
        if key == "sources":
            # With rrdcached, a name that is not here may be relative to the daemon's base.
            remote = data.get("daemon") and not os.path.exists(absolute(value))
            return value if remote else absolute(value)
        if key in ("include", "exclude", "match") and value.startswith(("./", "../", "~/")):
            return absolute(value, glob.escape(folder))
        if key == "daemon" and value.startswith("unix:"):
            return f"unix:{absolute(value.removeprefix('unix:'))}"
        return absolute(value) if _PATH_KEY.fullmatch(key) else value

    return {key: anchor(key, value) for key, value in data.items()}
