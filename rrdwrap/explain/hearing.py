"""Who was told of a recorded event, and why the others were not."""

from collections.abc import Iterator

from rrdwrap.config import Config
from rrdwrap.config.notify import Channel
from rrdwrap.events.event import Event, rank
from rrdwrap.listing.handling import Handling
from rrdwrap.notify.advice import Advice
from rrdwrap.notify.ledger import last_told
from rrdwrap.notify.selection import why_not_routed
from rrdwrap.store import Database, outbox
from rrdwrap.store.descriptions import names_of
from rrdwrap.store.marks import teacher_of


class Hearing:
    def __init__(self, database: Database, config: Config, now: float) -> None:
        self._database, self._channels = database, config.notify.channel
        self._advice = Advice(config)
        self._handling = Handling(database, now, config.zone)
        self._health = {health.name: health for health in outbox.channel_health(database)}

    def lines(self, event: Event) -> Iterator[str]:
        if handled := self._handling.describe(event):
            yield f"Handling: {handled}."
        if marked := teacher_of(self._database, event):
            yield f"To undo that mark, run `{self._advice.command(f'mark {marked.id} --clear')}`."
        if event.history:
            yield "Nobody was told, because the first run found it in old data."
        elif self._channels:
            for channel in self._channels:
                yield f"Channel {channel.name} {self._fate(channel, event)}."
        elif self._health:
            names = ", ".join(self._health)
            yield f"The job has channels ({names}). To see who was told, give its --config."
        else:
            yield "Nobody was told, because no channel is set."

    def _fate(self, channel: Channel, event: Event) -> str:
        incident = event.incident or ""
        why_not = why_not_routed(channel, event, names_of(self._database, event.file, event.ds))
        if told := last_told(self._database, channel.name, incident):
            if not told.size:
                return "was not told: its message could not be sent, and was given up"
            waiting = outbox.waiting_messages(self._database, channel.name)
            if any(m.type == "open" and incident in m.incidents for m in waiting):
                problem = self._health[channel.name].problem
                return f"has yet to get its message{f': {problem}' * bool(problem)}"
            if why_not:
                return "was told of its incident, because of other events"
            if rank(told.severity) < rank(event.severity):
                return f"was told while it was a {told.severity}" + (
                    ", and gets no `updates`" * (not channel.wants_updates)
                )
            return "was told"
        if why_not:
            return f"was not told: {why_not}"
        if silence := self._handling.standings.silence_of(event):
            return f"was not told: silence {silence.id} holds it back"
        if self._handling.standings.of(event) == "acknowledged":
            return "was not told: it was acknowledged or marked false before a message was due"
        return "has no record of it: it was added later, or a silence held the message back"
