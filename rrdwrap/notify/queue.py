"""Decides, from the database alone, what each channel is to be told."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from rrdwrap.config import Config
from rrdwrap.config.notify import Channel
from rrdwrap.events import Event
from rrdwrap.events.event import rank
from rrdwrap.incidents.incident import Incident, incident_of
from rrdwrap.incidents.message import Message
from rrdwrap.notify import ledger
from rrdwrap.notify.compose import Composer
from rrdwrap.notify.selection import routed, severe_enough
from rrdwrap.store import Database, outbox
from rrdwrap.store.events import select_events
from rrdwrap.store.incidents import incident_events
from rrdwrap.store.standing import Standings
from rrdwrap.times import MINUTE

# An incident has spread a great deal at this many times its series, and this many more.
SPREAD_TIMES, SPREAD_MORE = 3, 5
# Runs do not start on the second, and an hour's reminder should not wait for the next one.
_SLACK = MINUTE


def queue_messages(database: Database, config: Config, now: float) -> list[str]:
    """Fill the outbox in one transaction. Returns a note for each channel that lost messages."""
    notes = []
    # Durable, or a power cut could forget a message that was sent, and queue it afresh.
    with database.transaction(durable=True):
        standings = Standings(database, now, config.zone)
        for channel in config.notify.channel:
            too_old = now - config.notify.give_up_after
            if lost := outbox.discard_waiting(database, channel.name, too_old):
                notes.append(f"channel {channel.name}: gave up on {lost:,} old messages.")
            _Turn(database, config, channel, standings, now).queue_all()
        outbox.prune_threads(database, now - config.notify.storm_window)
    return notes


@dataclass
class _Turn:
    """One channel's share of one run."""

    database: Database
    config: Config
    channel: Channel
    standings: Standings
    now: float

    def __post_init__(self) -> None:
        self.name = self.channel.name
        self.compose = Composer(self.database, self.config, self.channel, self.now)

    def queue_all(self) -> None:
        new, worse = self._news()
        self._openings(new)
        for last in outbox.open_threads(self.database, self.name):
            if last.thread in worse:
                self._enqueue(self.compose.update(last, worse[last.thread]), worse[last.thread])
            else:
                self._closing(last)
        self._reminders()
        self._digest()

    def _news(self) -> tuple[list[Incident], dict[str, list[Incident]]]:
        """The incidents to announce, and by thread those that have got worse."""
        new, worse = [], defaultdict(list)
        for identifier, untold in ledger.untold_events(self.database, self.name).items():
            members = [] if self.channel.digest_only else self._members(identifier)
            heard = self._unhandled(members)
            # What is open and silenced stays untold, for a later run.
            held = {e.id for e in members if e.end is None} - {e.id for e in heard}
            ledger.settle_events(self.database, self.name, untold - held)
            told = ledger.last_told(self.database, self.name, identifier)
            still_open = [event for event in heard if event.end is None]
            # What has ended is for the closing to tell, unless there would be no opening at all.
            if not any(event.id in untold for event in (still_open if told else heard)):
                continue
            incident = incident_of(identifier, still_open or heard)
            if not (told and told.thread):
                new.append(incident)
            elif self.channel.wants_updates and _is_worse(incident, told, untold):
                worse[told.thread].append(incident)
        return new, worse

    def _openings(self, news: list[Incident]) -> None:
        notify = self.config.notify
        since = self.now - notify.storm_window
        room = notify.storm_limit - outbox.recent_openings(
            self.database, self.name, since, self.now
        )
        room = max(0, room)
        if len(news) > room:  # these most deserve a message of their own
            news.sort(key=lambda one: (one.end is not None, -rank(one.severity), -one.size))
        for incidents in [*([incident] for incident in news[:room]), news[room:]]:
            if incidents:
                again = bool(ledger.last_told(self.database, self.name, incidents[0].id))
                self._enqueue(self.compose.opening(incidents, again), incidents)

    def _closing(self, last: Message) -> None:
        """A thread ends when all that its channel hears of has, whatever else is still open."""
        # These count even if the channel's settings have changed since they were announced.
        if ledger.any_open(self.database, last.events) or self._is_plainly_open(last):
            return
        announced, incidents = {event.id for event in last.events}, []
        for identifier in last.incidents:
            members = self._members(identifier) or [
                e for e in incident_events(self.database, identifier) if e.id in announced
            ]
            if any(event.end is None for event in members):
                return
            if members:
                incidents.append(incident_of(identifier, members))
        self._enqueue(self.compose.closing(last, incidents))
        ledger.record_closed(self.database, self.name, last.thread)

    def _is_plainly_open(self, last: Message) -> bool:
        """Going by a few members, which spares most runs the reading of thousands."""
        condition = """alerting AND incident = ? AND "end" IS NULL AND severity = ? LIMIT 10"""
        for identifier in last.incidents:
            few = select_events(self.database, condition, identifier, last.severity)
            if severe_enough(self.channel, routed(self.database, self.channel, few)):
                return True
        return False

    def _reminders(self) -> None:
        if not self.channel.remind:
            return
        since = self.now - self.channel.remind + _SLACK
        for last in outbox.quiet_threads(self.database, self.name, since):
            incidents = []
            for identifier in last.incidents:
                members = self._unhandled(self._members(identifier))
                if pressing := [event for event in members if _is_pressing(event)]:
                    incidents.append(incident_of(identifier, pressing))
            if incidents:
                self._enqueue(self.compose.reminder(last, incidents))

    def _digest(self) -> None:
        times = self.channel.digest_time
        last = ledger.last_digest(self.database, self.name) if times else None
        if times and last is not None and last < times.last_before(self.now, self.config.zone):
            from rrdwrap.notify.digest import compose_digest

            closed = ledger.take_undigested(self.database, self.name, self.now)
            self._enqueue(compose_digest(self.compose, closed, last))

    def _members(self, identifier: str) -> list[Event]:
        events = incident_events(self.database, identifier)
        return severe_enough(self.channel, routed(self.database, self.channel, events))

    def _unhandled(self, events: Sequence[Event]) -> list[Event]:
        return [event for event in events if self.standings.of(event) == "unhandled"]

    def _enqueue(self, message: Message, told_of: Sequence[Incident] = ()) -> None:
        outbox.enqueue(self.database, self.name, message, self.now)
        ledger.record_told(self.database, self.name, message.thread, told_of)


def _is_pressing(event: Event) -> bool:
    """Nobody is woken for a link that is back, and only waits for its recovery to be confirmed."""
    is_back = event.pattern == "outage" and math.isclose(
        event.latest or 0, event.baseline or math.inf, rel_tol=0.25
    )
    return event.end is None and event.severity == "critical" and not is_back


def _is_worse(incident: Incident, told: ledger.Told, untold: set[str]) -> bool:
    critical = {event.id for event in incident.series if event.severity == "critical"}
    return (
        rank(incident.severity) > rank(told.severity)
        or incident.size >= max(SPREAD_TIMES * told.size, told.size + SPREAD_MORE)
        # It had been critical, had eased, and is critical again.
        or (bool(critical) and critical <= untold)
        # Each disk has its own time left.
        or any(event.pattern == "filling" and event.id in untold for event in incident.series)
    )
