"""What operators have done about events, in words."""

from collections import Counter
from collections.abc import Sequence
from datetime import tzinfo
from typing import NamedTuple

from rrdwrap.events import Event
from rrdwrap.store import Database
from rrdwrap.store.standing import Standings

_MOST_REMARKS = 3


class Handled(NamedTuple):
    """`how` is a word or two, such as `acknowledged`, and `remark` says by whom and why."""

    how: str = ""
    remark: str = ""

    def __str__(self) -> str:
        return f"{self.how} ({self.remark})" if self.remark else self.how


class Handling:
    """The acknowledgements, marks and silences, as of `now`."""

    def __init__(self, database: Database, now: float, zone: tzinfo | None) -> None:
        self.standings = Standings(database, now, zone)
        acks = database.query("SELECT id, author, comment FROM acks")
        self._acks = {identifier: _remark(*said) for identifier, *said in acks}
        self._marks = dict(database.query("SELECT event, is_real FROM marks"))

    def of(self, event: Event) -> list[Handled]:
        done = []
        if ids := [each for each in (event.id, event.incident) if each in self._acks]:
            best = max(ids, key=lambda each: self.standings.is_dismissed(each, event))
            done.append(self._dismissal("acknowledged", best, event, self._acks[best]))
        if self._marks.get(event.id):
            done.append(Handled("marked real"))
        elif event.id in self._marks:
            done.append(self._dismissal("marked false", event.id, event))
        if silence := self.standings.silence_of(event):
            done.append(Handled("silenced", _remark(silence.author, silence.reason)))
        return done

    def describe(self, event: Event) -> str:
        """As in `acknowledged (noc: cable cut)`. It is empty if nobody has done anything."""
        return ", ".join(map(str, self.of(event)))

    def describe_all(self, members: Sequence[Event]) -> str:
        """As in `1 of 20 acknowledged (noc: cable cut)`."""
        if len(members) == 1:
            return self.describe(members[0])
        done = [handled for event in members for handled in self.of(event)]
        parts = []
        for how, count in Counter(handled.how for handled in done).items():
            remarks = list(dict.fromkeys(one.remark for one in done if one.how == how))
            remarks = list(filter(None, remarks))
            shown = remarks[:_MOST_REMARKS] + ["…"] * (len(remarks) > _MOST_REMARKS)
            share = "all" if count == len(members) else f"{count:,} of"
            parts.append(str(Handled(f"{share} {len(members):,} {how}", "; ".join(shown))))
        return ", ".join(parts)

    def _dismissal(
        self, how: str, identifier: str | None, event: Event, remark: str = ""
    ) -> Handled:
        holds = self.standings.is_dismissed(identifier, event)
        return Handled(how if holds else f"worse since {how}", remark)


def _remark(author: str, comment: str) -> str:
    return ": ".join(filter(None, (author, comment)))
