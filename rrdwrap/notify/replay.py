"""Plays past events through the real queue, in a scratch database, to see what would be sent."""

import dataclasses
import tempfile
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from rrdwrap.config import Config
from rrdwrap.config.notify import Channel
from rrdwrap.events.event import Event, Severity
from rrdwrap.events.silence import Silence
from rrdwrap.incidents.message import Message
from rrdwrap.notify.queue import queue_messages
from rrdwrap.store import Database, outbox
from rrdwrap.store.damage import insert_rows
from rrdwrap.store.events import save_events, select_events
from rrdwrap.store.incidents import update_incidents
from rrdwrap.store.marks import save_ack
from rrdwrap.store.silences import add_silence, load_silences
from rrdwrap.times import DAY, WEEK
from rrdwrap.workers.pool import Progress


class Sent(NamedTuple):
    at: int
    channel: str
    message: Message


@dataclass(frozen=True)
class History:
    """Events as they are now. Without `escalations`, each opens at its last severity."""

    events: Sequence[Event]
    escalations: Mapping[str, Sequence[tuple[int, Severity]]] = field(default_factory=dict)
    """By event: when it rose, and from what."""
    acknowledged: Mapping[str, int] = field(default_factory=dict)
    silences: Sequence[Silence] = ()
    names: Sequence[tuple[str, str, str]] = ()


def stored_history(database: Database, since: int, until: int) -> History:
    events = select_events(database, "+alerting AND detected_at BETWEEN ? AND ?", since, until)
    escalations = defaultdict(list)
    sql = "SELECT event, at, was FROM escalations WHERE at >= ? ORDER BY at, was"
    for event, at, was in database.query(sql, since):
        escalations[event].append((at, was))
    acks = dict(database.query("SELECT id, at FROM acks"))
    acknowledged = {e.id: at for e in events if (at := acks.get(e.id, acks.get(e.incident)))}
    names = database.query("SELECT file, ds, name FROM series_names")
    return History(events, escalations, acknowledged, load_silences(database), names)


def with_a_channel(config: Config) -> Config:
    """If it has none, with one called `any` that has the default settings."""
    channels = config.notify.channel or (Channel("syslog", "any"),)
    return dataclasses.replace(config, notify=dataclasses.replace(config.notify, channel=channels))


def replay(
    history: History, config: Config, since: int, until: int, progress: Progress | None = None
) -> Iterator[Sent]:
    """What each channel would have got from a run at every interval. Nothing is sent."""
    step = config.interval
    changes, acks = defaultdict(list), defaultdict(list)
    for event in history.events:
        for at, state in _states(event, history.escalations.get(event.id, ())):
            changes[at + -at % step].append(state)
        if (at := history.acknowledged.get(event.id, 0)) >= event.detected_at:
            acks[at + -at % step].append(event.id)
    moments = sorted({*changes, *acks}, reverse=True)
    now = max(since, min(moments, default=until) - WEEK)
    with tempfile.TemporaryDirectory() as folder, Database(folder, "w") as database:
        database.query("PRAGMA journal_mode = MEMORY")
        with database.transaction():
            for channel in config.notify.channel:
                outbox.register_channel(database, channel.name, bool(channel.digest), now)
            insert_rows(database, "series_names", ("file", "ds", "name"), history.names)
            for silence in history.silences:
                add_silence(database, silence)
            while (now := now + -now % step) < until + step:
                while moments and moments[-1] <= now:
                    moment = moments.pop()
                    save_events(database, changes[moment])
                    update_incidents(database)
                    for identifier in acks[moment]:
                        save_ack(database, identifier, now, "", "")
                yield from _run(database, config, now)
                if progress:
                    progress(now - since, until + step - since)
                due = _next_due(database, config, history.silences, now)
                now = max(now + 1, min([until + step, *moments[-1:], *due]))


def _next_due(
    database: Database, config: Config, silences: Sequence[Silence], now: int
) -> Iterator[int]:
    """The times at which a run might send something, although no event changes."""
    for channel in config.notify.channel:
        if times := channel.digest_time:
            yield int(times.last_before(now + times.days * DAY, config.zone))
    if silences and database.query("SELECT 1 FROM untold LIMIT 1"):
        yield now
    pressing = """SELECT 1 FROM events WHERE "end" IS NULL AND severity = 'critical'
                  AND id NOT IN (SELECT id FROM acks) LIMIT 1"""
    if any(channel.remind for channel in config.notify.channel) and database.query(pressing):
        yield now


def _run(database: Database, config: Config, now: int) -> Iterator[Sent]:
    queue_messages(database, config, now)
    for channel in config.notify.channel:
        for message in outbox.waiting_messages(database, channel.name):
            outbox.record_sent(database, channel.name, message, now)
            yield Sent(now, channel.name, message)


def _states(event: Event, rises: Sequence[tuple[int, Severity]]) -> Iterator[tuple[int, Event]]:
    """The event as it stood at each moment that mattered."""
    event = dataclasses.replace(event, history=False, incident=None)
    moments = [event.detected_at, *(min(at, event.end or at) for at, _ in rises)]
    for at, severity in zip(moments, [*(was for _, was in rises), event.severity], strict=True):
        unfinished = {"end": None, "outcome": None, "ending": None, "latest": None}
        yield at, Event.from_dict(vars(event) | unfinished | {"severity": severity})
    if event.end is not None:
        yield event.end, event
