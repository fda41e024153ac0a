"""Threads that version 1 began are carried on."""

import json
import sqlite3
from contextlib import closing

from rrdwrap.notify.delivery import deliver
from rrdwrap.store import Database
from rrdwrap.store.database import MIGRATIONS
from rrdwrap.store.events import select_events
from tests.support.desk import DEAD, Desk
from tests.support.rrds import MONDAY

EVENT = {
    "id": "e1",
    "file": "/rrd/sw1/p.rrd",
    "ds": "in",
    "detector": "auto",
    "kind": "drop",
    "start": MONDAY,
    "detected_at": MONDAY + 5400,
    "end": None,
    "outcome": None,
    "baseline": 100,
    "value": 60,
    "change": -0.4,
    "score": 2,
    "opening_score": 1,
    "label": "sw1 p",
    "unit": "",
    "scale": 1,
    "alerting": True,
    "history": False,
    "incident": "i1",
    "evidence": {},
}
OPENING = {
    "type": "open",
    "thread": "i1",
    "title": "Alert: sw1 p: down 40 %",
    "text": "File: p.rrd",
    "start": MONDAY,
    "end": None,
    "size": 1,
    "incidents": ["i1"],
    "events": [EVENT],
    "labels": {"kind": "drop"},
    "host": "mon1",
}


def test_an_unsent_opening_goes_as_it_was_and_is_followed_up_in_its_thread(state, hook):
    state.mkdir()
    with closing(sqlite3.connect(state / "rrdwrap.db")) as old, old:
        for file in sorted((MIGRATIONS / "001").glob("*.sql")):
            old.executescript(file.read_text())
        old.execute("PRAGMA user_version = 1")
        row = [*(EVENT | {"evidence": "{}"}).values()]
        old.execute(f"INSERT INTO events VALUES ({','.join('?' * len(row))})", row)
        old.execute("INSERT INTO incidents VALUES ('i1', ?, ?, NULL)", (MONDAY, MONDAY + 5400))
        old.execute("INSERT INTO channels (name, seen) VALUES ('webhook', ?)", (MONDAY,))
        old.execute("INSERT INTO told VALUES ('i1', 'webhook', 'i1')")
        sql = "INSERT INTO outbox VALUES ('webhook', 'i1', 'open', ?, NULL, 0, ?)"
        old.execute(sql, (MONDAY, json.dumps(OPENING)))
    with Database(state, "w") as database:
        desk = Desk(database)
        desk.use({"type": "webhook", "url": hook.url, "updates": True})
        database.close()
        assert deliver(desk.config) == []
        assert [(body["id"], body["title"]) for body in hook.accepted] == [
            ("i1-open", OPENING["title"])
        ]
        assert desk.run() == {}
        dead = select_events(database, "1")[0].changed(**DEAD)
        desk.run(dead)
        desk.run(*desk.recovered(dead))
    assert [message.id for message in desk.messages["webhook"]] == ["i1-update-1", "i1-close"]
    assert desk.last("webhook").labels == OPENING["labels"]
