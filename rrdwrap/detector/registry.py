"""Finds detectors through the `rrdwrap.detectors` entry point."""

from collections.abc import Mapping
from functools import cache
from typing import TYPE_CHECKING, Any, Literal, get_args

from rrdwrap.detector.base import Detector
from rrdwrap.errors import UsageError
from rrdwrap.parsing.schema import SettingError, build, suggest

if TYPE_CHECKING:
    from importlib.metadata import EntryPoint

Profile = Literal["standard", "sustained", "sensitive", "latency"]
PROFILES: tuple[Profile, ...] = get_args(Profile)
DEFAULT_PROFILE: Profile = "standard"
VERDICT = "auto"
GROUP_DETECTOR = "subspace"
"""The detector named in the events of a group of series. It is no plugin."""


@cache
def _entry_points() -> "dict[str, EntryPoint]":
    from importlib.metadata import entry_points

    return {point.name: point for point in entry_points(group="rrdwrap.detectors")}


def detector_names() -> list[str]:
    """The installed detectors."""
    return sorted(_entry_points())


@cache
def detector_class(name: str) -> type[Detector]:
    """Import one detector. Raises UsageError."""
    if name not in _entry_points():
        raise UsageError(f"there is no detector {name!r}. {suggest(name, detector_names())}")
    try:
        loaded = _entry_points()[name].load()
    except Exception as error:
        raise UsageError(f"detector {name!r} does not load ({error}). Reinstall it") from error
    if not (isinstance(loaded, type) and issubclass(loaded, Detector)):
        raise UsageError(f"detector {name!r} is not a subclass of rrdwrap.detector.Detector")
    return loaded


def create_detector(
    name: str,
    step: int,
    settings: Mapping[str, Any] | None = None,
    profile: Profile = DEFAULT_PROFILE,
) -> Detector:
    """Make a detector from parameters as users type them, such as `{"window": "3h"}`."""
    cls = detector_class(name)
    if profile not in PROFILES:
        raise UsageError(f"there is no profile {profile!r}. {suggest(profile, PROFILES)}")
    if settings and "step" in settings:
        raise SettingError((name, "step"), "the step belongs to the series. Set it there")
    # The standard profile asks of a detector what the sustained one does.
    named = "sustained" if profile == "standard" and profile not in cls.profiles else profile
    given = {**cls.profiles.get(named, {}), **cls.interpret(settings or {}), "step": step}
    return build(cls, given, (name,))
