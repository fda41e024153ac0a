"""Builds dataclasses from what users type, checking it against their annotations.

Configuration tables and detector parameters both come through here, so a field is the one source
for a setting's type, default, limits and help.
"""

import dataclasses
import difflib
import math
import types
from collections.abc import Iterable, Mapping
from functools import cache
from typing import Any, Literal, TypeVar, Union, cast, get_args, get_origin, get_type_hints

from rrdwrap.errors import UsageError
from rrdwrap.times import Duration, format_duration, parse_duration

T = TypeVar("T")
Place = tuple[str | int, ...]
_BOOLEANS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


class SettingError(UsageError):
    """A wrong key or value. `place` is the path of keys and list positions that leads to it."""

    def __init__(self, place: Place, problem: str) -> None:
        super().__init__(place, problem)
        self.place, self.problem = place, problem

    def __str__(self) -> str:
        path = "".join(f"[{key + 1}]" if isinstance(key, int) else f".{key}" for key in self.place)
        return f"{path[1:]}: {self.problem}" if path else self.problem


def setting(default: Any, help: str, low: float | None = None, high: float | None = None) -> Any:
    """Declare a dataclass field with its help text and inclusive limits."""
    metadata = {"help": help, "low": low, "high": high}
    if isinstance(default, dict):
        return dataclasses.field(default_factory=default.copy, metadata=metadata)
    return dataclasses.field(default=default, metadata=metadata)


def suggest(word: object, choices: Iterable[object]) -> str:
    """A sentence that offers the nearest choice, or all of them."""
    names = [str(choice) for choice in choices]
    close = difflib.get_close_matches(str(word)[:100].lower(), names, n=1)
    return f"Did you mean {close[0]!r}?" if close else f"Choose from: {', '.join(names)}"


def build(cls: type[T], given: Mapping[str, Any], place: Place = ()) -> T:
    """Make a dataclass from TOML values or command-line strings. Raises SettingError."""
    fields, hints = _fields(cast(Any, cls))
    values = {}
    for key, value in given.items():
        if key not in fields:
            raise SettingError((*place, key), f"unknown setting. {suggest(key, fields)}")
        values[key] = _convert(hints[key], value, (*place, key))
        _check_limits(fields[key], hints[key], values[key], (*place, key))
    for name, field in fields.items():
        if name not in values and field.default is field.default_factory is dataclasses.MISSING:
            raise SettingError(place, f"{name!r} is missing. Add it")
    try:
        return cls(**values)
    except SettingError as error:
        raise SettingError((*place, *error.place), error.problem) from None
    except UsageError as error:
        raise SettingError(place, str(error)) from None


@cache
def _fields(cls: Any) -> tuple[dict[str, "dataclasses.Field[Any]"], dict[str, Any]]:
    fields = {field.name: field for field in dataclasses.fields(cls) if field.init}
    return fields, get_type_hints(cls)


def _check_limits(field: "dataclasses.Field[Any]", hint: Any, value: Any, place: Place) -> None:
    def show(number: float) -> str:
        is_duration = Duration in (hint, *get_args(hint))
        return format_duration(number) if is_duration else f"{number:g}"

    low, high = field.metadata.get("low"), field.metadata.get("high")
    if low is not None and value is not None and value < low:
        raise SettingError(place, f"{show(value)} is too small. The least is {show(low)}")
    if high is not None and value is not None and value > high:
        raise SettingError(place, f"{show(value)} is too large. The most is {show(high)}")


def _convert(hint: Any, value: Any, place: Place) -> Any:
    origin, arguments = get_origin(hint), get_args(hint)
    if hint is Any:
        return value
    if origin in (Union, types.UnionType):  # only `X | None`
        return None if value is None else _convert(arguments[0], value, place)
    if origin is tuple:
        items = value if isinstance(value, list | tuple) else [value]
        return tuple(_convert(arguments[0], item, (*place, i)) for i, item in enumerate(items))
    if origin is Literal:
        if value not in arguments:
            raise SettingError(place, f"{value!r} is not allowed. {suggest(value, arguments)}")
        return value
    if origin is dict or dataclasses.is_dataclass(hint):
        if not isinstance(value, Mapping):
            raise SettingError(place, f"{value!r} is not a table. Write key = value pairs")
        if origin is dict:
            return {key: _convert(arguments[1], item, (*place, key)) for key, item in value.items()}
        return build(hint, value, place)
    try:
        return _scalar(hint, value)
    except UsageError as error:
        raise SettingError(place, str(error)) from None


def _scalar(hint: Any, value: Any) -> Any:
    if hint is Duration:
        return parse_duration(value)
    if hasattr(hint, "parse"):
        return hint.parse(value)
    if hint is bool:
        if str(value).lower() not in _BOOLEANS:
            raise UsageError(f"{value!r} is not true or false")
        return _BOOLEANS[str(value).lower()]
    if hint is str:
        if not isinstance(value, str):
            raise UsageError(f"{value!r} is not text. Put it in quotes")
        return value
    text = str(value).strip()
    try:
        number = float(text[:-1]) / 100 if text.endswith("%") else float(text)
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise UsageError(f"{value!r} is not a number. Write it like 2, 0.33 or 33%")
    if hint is int and not number.is_integer():
        raise UsageError(f"{value!r} is not a whole number")
    return hint(number)
