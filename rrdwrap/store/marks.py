"""What operators say of events: that they have seen one, and whether it was real."""

from collections.abc import Iterable

from rrdwrap.events import Event
from rrdwrap.store.database import Database
from rrdwrap.store.events import select_events


def save_marks(database: Database, events: Iterable[Event], real: bool | None) -> None:
    """Mark events as real or as false alarms. None takes their marks away."""
    for event in events:
        database.query("DELETE FROM marks WHERE event = ?", event.id)
        if real is not None:
            database.query("INSERT INTO marks VALUES (?, ?)", event.id, real)


def load_marks(database: Database) -> list[tuple[Event, bool]]:
    """Each marked event in order of its start, with True if it was real."""
    marks = dict(database.query("SELECT event, is_real FROM marks"))
    events = select_events(database, "id IN (SELECT event FROM marks) ORDER BY start, id")
    return [(event, bool(marks[event.id])) for event in events if event.id in marks]
