"""Events: what a person is told about."""

from rrdwrap.events.event import KINDS, PATTERNS, SEVERITIES, Event, Kind, Pattern, Severity

__all__ = ["KINDS", "PATTERNS", "SEVERITIES", "Event", "Kind", "Pattern", "Severity"]
