"""The queue with made-up events and a made-up clock. Messages are collected, and not sent."""

import dataclasses

from rrdwrap.config import Config
from rrdwrap.config.notify import Channel, Notify
from rrdwrap.events import Event
from rrdwrap.notify.queue import queue_messages
from rrdwrap.run.notify import register_channels
from rrdwrap.store import outbox
from rrdwrap.store.events import save_events, select_events
from rrdwrap.store.incidents import update_incidents
from rrdwrap.store.marks import review_lessons
from rrdwrap.times import HOUR, MINUTE
from tests.support.rrds import MONDAY

MAIL = {"type": "mail", "to": ("noc@example.org",)}
PAGER = MAIL | {"name": "pager", "severity": "critical"}
WEBHOOK = {"type": "webhook", "url": "http://127.0.0.1:9"}
DEAD = {"severity": "critical", "pattern": "outage", "latest": 0, "worst": 0}


class Desk:
    """Once it has been configured, it is 06:25 on a Monday."""

    def __init__(self, database):
        self.database, self.now, self.messages = database, MONDAY + 6 * HOUR + 15 * MINUTE, {}
        self.configure()

    def use(self, *channels, **notify):
        notify = Notify(channel=tuple(Channel(**each) for each in channels), **notify)
        self.config = Config(state_dir=self.database.folder, notify=notify)

    def configure(self, *channels, **notify):
        """Use these channels, and have a run see them."""
        self.use(*channels, **notify)
        self.run()

    def event(self, name="Gi0/1 in", host="sw1", change=-0.4, **more):
        """One that began ten minutes ago, in traffic that was at 800 Mbit/s."""
        value = 1e8 * (1 + change)
        fields = {
            "file": f"/rrd/{host}/{name.split()[0].replace('/', '_')}.rrd",
            "ds": name.split()[-1],
            "label": f"{host} {name}",
            "kind": "drop" if change < 0 else "rise",
            "start": self.now - 10 * MINUTE,
            "detected_at": self.now,
            "quantity": "traffic",
            "unit": "bit/s",
            "scale": 8,
            "baseline": 1e8,
            **dict.fromkeys(("value", "latest", "worst"), value),
        }
        return Event(**fields | more, detector="auto", host=host, change=change)

    def dead(self, name="Gi0/1 in", host="sw1"):
        return self.event(name, host, -1, **DEAD)

    def recovered(self, *events):
        return [dataclasses.replace(e.closed(self.now, "recovered"), latest=1e8) for e in events]

    def run(self, *events, after=5 * MINUTE):
        """Returns the new subjects by channel, and lets time pass."""
        database, new = self.database, {}
        with database.transaction():
            register_channels(database, self.config, self.now)
            save_events(database, events)
            review_lessons(database)
            update_incidents(database)
            queue_messages(database, self.config, self.now)
            for channel in self.config.notify.channel:
                for message in outbox.waiting_messages(database, channel.name):
                    outbox.record_sent(database, channel.name, message, self.now)
                    self.messages.setdefault(channel.name, []).append(message)
                    new.setdefault(channel.name, []).append(message.title)
        self.now += after
        return new

    def last(self, channel="mail"):
        return self.messages[channel][-1]

    def stored(self, event):
        return select_events(self.database, "id = ?", event.id)[0]
