"""Whether an event still calls for anyone's attention."""

from datetime import tzinfo
from typing import Literal, get_args

from rrdwrap.events.event import Event, rank
from rrdwrap.events.silence import Silence
from rrdwrap.store import Database
from rrdwrap.store.marks import dismissals
from rrdwrap.store.silences import load_silences, names_with_events

Standing = Literal["unhandled", "acknowledged", "silenced", "history"]
STANDINGS: tuple[Standing, ...] = get_args(Standing)


class Standings:
    """What operators have said, as of `now`. A false alarm counts as acknowledged."""

    def __init__(self, database: Database, now: float, zone: tzinfo | None) -> None:
        self._zone = zone
        self._dismissed = dismissals(database)
        self._silences = load_silences(database)
        self._in_force = [silence for silence in self._silences if silence.holds_at(now, zone)]
        # Read now, since callers may have closed the database by the time they ask.
        self._names = names_with_events(database) if self._silences else {}

    def of(self, event: Event) -> Standing:
        if event.history:
            return "history"
        if self.is_dismissed(event.id, event) or self.is_dismissed(event.incident, event):
            return "acknowledged"
        return "silenced" if self.silence_of(event) else "unhandled"

    def is_dismissed(self, identifier: str | None, event: Event) -> bool:
        """Whether what was said of that id covers the event. It does not once that gets worse."""
        severity = self._dismissed.get(identifier or "")
        return severity is not None and rank(event.severity) <= rank(severity)

    def silence_of(self, event: Event) -> Silence | None:
        silences = self._in_force
        if event.end is not None:  # it did not outlast these, however late the run that found it
            silences = silences + [s for s in self._silences if s.holds_at(event.end, self._zone)]
        former = self._names.get((event.file, event.ds), ())
        fitting = (s for s in silences if s.matches(event.file, event.ds, event.label, former))
        return next(fitting, None)
