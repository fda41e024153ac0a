"""The state folder's database: events, cursors and detector state."""

from rrdwrap.store.database import Database
from rrdwrap.store.queries import EventFilter, find_events

__all__ = ["Database", "EventFilter", "find_events"]
