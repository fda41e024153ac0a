"""One change in one series, from its opening to its close."""

import hashlib
from dataclasses import dataclass, field
from typing import Any, Literal, Self, get_args

from rrdwrap.detector import Evidence
from rrdwrap.times import DAY

Kind = Literal["drop", "rise", "gap", "stale"]
Outcome = Literal["recovered", "adopted"]
Severity = Literal["notice", "warning", "critical"]
Pattern = Literal[
    "outage",
    "surge",
    "flapping",
    "shift",
    "creep",
    "ceiling",
    "filling",
    "limit",
    "frozen",
    "missing",
]
Ending = Literal["acknowledged", "expired", "removed"]
"""Why an event that did not recover was closed, where its level did not simply become normal."""
Role = Literal["main", "detail", "copy", "short-lived"]
KINDS: tuple[Kind, ...] = get_args(Kind)
SEVERITIES: tuple[Severity, ...] = get_args(Severity)
"""From least to most."""
PATTERNS: tuple[Pattern, ...] = get_args(Pattern)
EXPIRES_AFTER = 30 * DAY
"""When a trouble that is never adopted as normal is closed all the same."""


@dataclass(frozen=True, kw_only=True)
class Event:
    """Times are unix seconds, and levels are as stored. See docs/reference/events.md."""

    id: str = ""
    file: str
    ds: str
    detector: str
    kind: Kind
    start: int
    detected_at: int
    end: int | None = None
    outcome: Outcome | None = None
    baseline: float | None = None
    value: float | None = None
    change: float | None = None
    score: float | None = None
    opening_score: float | None = None
    label: str = ""
    unit: str = ""
    scale: float = 1.0
    alerting: bool = True
    history: bool = False
    incident: str | None = None
    evidence: Evidence = field(default_factory=dict)
    severity: Severity = "warning"
    pattern: Pattern = "shift"
    latest: float | None = None
    worst: float | None = None
    full_at: int | None = None
    reason: str = ""
    excused: bool = False
    """Whether it is a notice because something explains it, and not just because it is small."""
    ending: Ending | None = None
    host: str = ""
    quantity: str = ""
    role: Role = "main"

    def __post_init__(self) -> None:
        if self.kind in ("gap", "stale") and self.pattern == "shift":
            object.__setattr__(self, "pattern", "missing")
        if not self.id:
            # From the event itself, so that finding it again after a crash is no new event.
            key = repr((self.file, self.ds, self.detector, self.kind, self.detected_at))
            object.__setattr__(self, "id", hashlib.sha256(key.encode()).hexdigest()[:14])

    def closed(self, end: int, outcome: Outcome, ending: Ending | None = None) -> Self:
        end = max(end, self.detected_at)
        return self.changed(end=end, outcome=outcome, ending=ending)

    def changed(self, **fields: Any) -> Self:
        """As `dataclasses.replace` would, but fast enough for a fleet with every event open."""
        event = object.__new__(type(self))
        vars(event).update(vars(self), **fields)
        return event

    def with_score(self, score: float) -> Self:
        return self.changed(score=score)

    @classmethod
    def from_dict(cls, fields: dict[str, Any]) -> Self:
        """The reverse of `as_dict`. Raises TypeError."""
        if fields.keys() != cls.__dataclass_fields__.keys():
            return cls(**fields)
        event = object.__new__(cls)
        vars(event).update(fields)
        return event

    def as_opened(self) -> Self:
        """The event as it stood when it was detected."""
        levels = {"score": self.opening_score, "latest": self.value, "worst": self.value}
        return self.changed(end=None, outcome=None, ending=None, **levels)

    def as_dict(self) -> dict[str, Any]:
        return dict(vars(self))


def in_order(event: Event) -> tuple[int, str, str, str]:
    """The key that sorts events by detection."""
    return event.detected_at, event.file, event.ds, event.detector


def rank(severity: Severity) -> int:
    return SEVERITIES.index(severity)
