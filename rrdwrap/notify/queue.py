"""Decides, from the database alone, what each channel is to be told."""

from collections import defaultdict
from collections.abc import Iterator

from rrdwrap.config import Config
from rrdwrap.config.notify import Channel
from rrdwrap.events import Event
from rrdwrap.incidents.incident import Incident, incident_of
from rrdwrap.notify import compose
from rrdwrap.parsing.patterns import series_matches
from rrdwrap.store import Database, outbox
from rrdwrap.store.incidents import incident_events
from rrdwrap.store.standing import Standings


def queue_messages(database: Database, config: Config, now: float) -> list[str]:
    """Fill the outbox in one transaction. Returns a note for each channel that lost messages."""
    notes = []
    # Durable, or a power cut could forget a message that was sent, and queue it afresh.
    with database.transaction(durable=True):
        standings = Standings(database, now, config.zone)
        for channel in config.notify.channel:
            if lost := outbox.discard_waiting(
                database, channel.name, now - config.notify.give_up_after
            ):
                notes.append(f"channel {channel.name}: gave up on {lost:,} old messages.")
            news = list(_news(database, channel, standings))
            _queue_openings(database, channel, news, config, now)
            _queue_closings(database, channel, config, now)
        outbox.prune_threads(database, now - config.notify.storm_window)
    return notes


def is_routed(channel: Channel, event: Event | outbox.Member) -> bool:
    def fits(patterns: tuple[str, ...]) -> bool:
        return series_matches(patterns, event.file, event.label)

    return (
        (not channel.kinds or event.kind in channel.kinds)
        and (not channel.match or fits(channel.match))
        and not fits(channel.exclude)
    )


def _news(database: Database, channel: Channel, standings: Standings) -> Iterator[Incident]:
    """The incidents to announce. What is open and silenced stays untold, for a later run."""
    members: dict[str, list[Event]] = defaultdict(list)
    for event in outbox.untold_events(database, channel.name):
        members[event.incident or ""].append(event)
    for identifier, events in members.items():
        told = outbox.told(database, channel.name, identifier)
        routed = [
            event
            for event in events
            if (told == "nothing" or (told == "closed" and event.end is None))
            and is_routed(channel, event)
        ]
        if heard := [event for event in routed if standings.of(event) == "unhandled"]:
            yield incident_of(identifier, heard)
        held = {event.id for event in routed if not heard and event.end is None}
        outbox.settle_events(database, channel.name, (e for e in events if e.id not in held))


def _queue_openings(
    database: Database, channel: Channel, news: list[Incident], config: Config, now: float
) -> None:
    recent = outbox.recent_openings(database, channel.name, now - config.notify.storm_window, now)
    room = max(0, config.notify.storm_limit - recent)
    if len(news) > room:  # what is still open, and large, most deserves a message of its own
        news.sort(key=lambda incident: (incident.end is not None, -incident.size))
    for incidents in [*([incident] for incident in news[:room]), news[room:]]:
        if incidents:
            again = outbox.told(database, channel.name, incidents[0].id) == "closed"
            message = compose.opening(incidents, config.zone, again)
            outbox.enqueue(database, channel.name, message, now)


def _queue_closings(database: Database, channel: Channel, config: Config, now: float) -> None:
    """A thread ends when all that its channel hears of has, whatever else is still open."""
    for opened in outbox.unclosed_openings(database, channel.name):
        still_open = outbox.open_members(database, channel.name, opened.thread)
        if any(is_routed(channel, member) for member in still_open):
            continue
        incidents = []
        for identifier in opened.incidents:
            events = [event for event in incident_events(database, identifier) if not event.history]
            if routed := [event for event in events if is_routed(channel, event)]:
                incidents.append(incident_of(identifier, routed))
        outbox.enqueue(database, channel.name, compose.closing(opened, incidents, config.zone), now)
