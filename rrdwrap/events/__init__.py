"""Events: what a person is told about."""

from rrdwrap.events.event import KINDS, Event, Kind

__all__ = ["KINDS", "Event", "Kind"]
