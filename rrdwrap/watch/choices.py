"""The settings that presets, the file, its rules and the command line each may make."""

import dataclasses
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from rrdwrap.detector import Profile, create_detector
from rrdwrap.detector.registry import detector_class
from rrdwrap.errors import UsageError
from rrdwrap.events.event import Role
from rrdwrap.events.tracker import Direction, Rules
from rrdwrap.parsing.levels import Amount, Level
from rrdwrap.parsing.schema import SettingError, setting
from rrdwrap.series.samples import Gaps
from rrdwrap.times import DAY, Duration
from rrdwrap.watch.model import Treatment
from rrdwrap.watch.quantities import check_quantity

_USUAL_STEP = 300
_treatments: dict[str, Treatment] = {}


@dataclass(frozen=True, kw_only=True)
class Choices:
    """How to analyse. None leaves a choice to the layers below."""

    detectors: tuple[str, ...] | None = setting(None, "What runs. Without auto, each one alerts")
    profile: Profile | None = setting(None, "What to look for")
    parameters: dict[str, dict[str, Any]] = setting({}, "A table for each detector")
    direction: Direction | None = setting(None, "Which changes are events")
    min_change: float | None = setting(None, "The smallest change, relative to the expected", 0)
    min_amount: float | None = setting(None, "The smallest change, in the stored unit", 0)
    min_duration: Duration | None = setting(None, "The shortest change", 0, 30 * DAY)
    step: Duration | None = setting(None, "Average the rows to this step first", 1, DAY)
    gaps: Gaps | None = setting(None, "Pass over unknowns, or fill them from another week")
    tracks: bool | None = setting(None, "Whether to write tracks")
    track_scores: tuple[str, ...] | None = setting(None, "Detectors whose scores tracks hold")

    def __post_init__(self) -> None:
        if self.detectors is not None and not self.detectors:
            raise SettingError(("detectors",), 'the list is empty. Write ["auto"], or remove it')


@dataclass(frozen=True, kw_only=True)
class SeriesChoices(Choices):
    """Also what a series is, which makes sense only for some at a time."""

    unit: str | None = setting(None, "The unit shown")
    scale: float | None = setting(None, "A stored value times this is in the unit", 1e-30)
    idle_below: float | None = setting(None, "Skip it while it stays at or below this", 0)
    quantity: str | None = setting(None, "What it measures")
    role: Role | None = setting(None, "Whether it matters by itself")
    least_change: Amount | None = setting(None, "The least change that matters, in the unit", 0)
    capacity: Amount | None = setting(None, "The most that it can reach, in the unit", 0)
    warning: Level | None = setting(None, "The limit for a warning, in the unit")
    critical: Level | None = setting(None, "The limit for a critical event, in the unit")

    def __post_init__(self) -> None:
        super().__post_init__()
        check_quantity(self.quantity)


def merge(layers: Iterable[Choices]) -> SeriesChoices:
    """Later layers win, setting by setting and parameter by parameter."""
    merged: dict[str, Any] = {}
    parameters: dict[str, dict[str, Any]] = {}
    for layer in layers:
        for field in dataclasses.fields(SeriesChoices):
            if (value := getattr(layer, field.name, None)) is not None:
                merged[field.name] = value
        for detector, given in layer.parameters.items():
            parameters.setdefault(detector, {}).update(given)
    return SeriesChoices(**{**merged, "parameters": parameters})


def treatment_for(choices: Choices) -> Treatment:
    """Fill in the defaults. Equal choices get the same instance, and so share their detectors."""
    default = Treatment()
    treatment = Treatment(
        tuple(dict.fromkeys(choices.detectors or default.detectors)),
        choices.profile or default.profile,
        choices.parameters,
        Rules(
            choices.direction or "both",
            choices.min_change or 0,
            choices.min_duration or 0,
            choices.min_amount or 0,
        ),
        choices.step,
        choices.gaps or default.gaps,
        choices.tracks is not False,
        choices.track_scores,
        tracks_details=choices.tracks is True,
    )
    return _treatments.setdefault(repr(treatment), treatment)


def check_detectors(choices: Choices) -> None:
    """Raise SettingError for a detector or a parameter that does not exist or is out of range."""
    for key in ("detectors", "track_scores", "parameters"):
        for index, name in enumerate(getattr(choices, key) or ()):
            try:
                detector_class(name)
            except UsageError as error:
                place = (key, name if key == "parameters" else index)
                raise SettingError(place, str(error)) from None
    for name, given in choices.parameters.items():
        try:
            create_detector(
                name, choices.step or _USUAL_STEP, given, choices.profile or Treatment.profile
            )
        except SettingError as error:
            raise SettingError(("parameters", *error.place), error.problem) from None
