"""Whether an event still calls for anyone's attention."""

from datetime import tzinfo
from typing import Literal, get_args

from rrdwrap.events import Event
from rrdwrap.store import Database
from rrdwrap.store.marks import dismissed_ids
from rrdwrap.store.silences import load_silences

Standing = Literal["unhandled", "acknowledged", "silenced", "history"]
STANDINGS: tuple[Standing, ...] = get_args(Standing)


class Standings:
    """What operators have said, as of `now`. A false alarm counts as acknowledged."""

    def __init__(self, database: Database, now: float, zone: tzinfo | None) -> None:
        self._zone = zone
        self._dismissed = dismissed_ids(database)
        self._silences = load_silences(database)
        self._in_force = [silence for silence in self._silences if silence.holds_at(now, zone)]

    def of(self, event: Event) -> Standing:
        if event.history:
            return "history"
        if event.id in self._dismissed or event.incident in self._dismissed:
            return "acknowledged"
        silences = self._in_force
        if event.end is not None:  # it did not outlast these, however late the run that found it
            silences = silences + [s for s in self._silences if s.holds_at(event.end, self._zone)]
        if any(silence.matches(event.file, event.ds, event.label) for silence in silences):
            return "silenced"
        return "unhandled"
