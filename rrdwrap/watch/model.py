"""What the configuration and the presets decide about one series."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from rrdwrap.detector import Profile
from rrdwrap.detector.registry import DEFAULT_PROFILE, VERDICT
from rrdwrap.events.tracker import Rules
from rrdwrap.series.samples import Gaps
from rrdwrap.watch.description import Description

DEFAULT_DETECTORS = (VERDICT, "plateau", "hw", "dta")


@dataclass(frozen=True, eq=False)
class Treatment:
    """How a series is analysed. Share instances: detectors are built once for each."""

    detectors: tuple[str, ...] = DEFAULT_DETECTORS
    profile: Profile = DEFAULT_PROFILE
    parameters: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    rules: Rules = field(default_factory=Rules)
    step: int | None = None
    gaps: Gaps = "close"
    tracks: bool = True
    track_scores: tuple[str, ...] | None = None
    """The detectors whose own scores the track holds. None is all that run."""
    tracks_details: bool = False
    """Whether a detail gets a track before its first event."""

    @cached_property
    def alerting(self) -> tuple[str, ...]:
        """The detectors whose events reach people: the verdict if it runs, or else all."""
        return (VERDICT,) if VERDICT in self.detectors else self.detectors


@dataclass(frozen=True)
class Watch:
    """One data source. A stored value times `scale` is in `unit`."""

    ds: str
    label: str
    treatment: Treatment
    unit: str = ""
    scale: float = 1.0
    skip: str = ""
    """Why it is not analysed, or empty."""
    description: Description = field(default_factory=Description)
