"""A copy of the outbox beside the database, since the alert log can rebuild only events."""

import json
import os
import sqlite3
import zlib
from typing import Any

from rrdwrap.errors import FileError
from rrdwrap.files.safe import drafted, open_existing
from rrdwrap.incidents.message import Message
from rrdwrap.store import Database
from rrdwrap.store.damage import insert_rows
from rrdwrap.store.incidents import save_incidents

COPY_NAME = "outbox.json"
_VERSION = 1
_SAVED = "outbox_copy"
# Incidents formed afresh might get other ids, and the log has severities as they were at first.
_MEMBERS = """SELECT id, incident, severity FROM events
              WHERE alerting AND incident IN (SELECT incident FROM told WHERE thread != '')"""
_TABLES = {
    "channels": "SELECT name, seen, digested, retry_at FROM channels",
    "outbox": "SELECT * FROM outbox ORDER BY rowid",
    "told": """SELECT * FROM told WHERE thread != ''
               OR incident IN (SELECT id FROM incidents WHERE "end" IS NULL)""",
}


def save_spare_copy(database: Database) -> None:
    """Write it if it is behind. The database's lock keeps writers apart. Raises FileError."""
    with database.transaction():
        sql = "SELECT channel, thread, type, number, sent IS NULL, owed FROM outbox"
        pauses = database.query("SELECT retry_at FROM channels WHERE retry_at")
        stamp = zlib.crc32(repr(database.query(sql) + pauses).encode())
        if stamp == database.get(_SAVED):
            return
        copy: dict[str, Any] = {"version": _VERSION}
        for table, sql in _TABLES.items():
            rows = database.connection.execute(sql)
            copy[table] = [column[0] for column in rows.description], rows.fetchall()
        copy["members"] = database.query(_MEMBERS)
        with drafted(os.path.join(database.folder, COPY_NAME), json.dumps(copy).encode()):
            database.set(_SAVED, stamp)


def restore_spare_copy(database: Database) -> bool:
    """Into a new database that has its events back. Returns whether there was a sound copy."""
    database.query("SAVEPOINT spare_copy")
    try:
        path = os.path.join(database.folder, COPY_NAME)
        with open(open_existing(path, os.O_RDONLY | os.O_NONBLOCK), "rb") as file:
            _restore(database, json.load(file))
    except (OSError, FileError, ValueError, TypeError, KeyError, AttributeError, sqlite3.Error):
        database.query("ROLLBACK TO spare_copy")
        return False
    finally:
        database.query("RELEASE spare_copy")
    return True


def _restore(database: Database, copy: dict[str, Any]) -> None:
    if copy["version"] != _VERSION:
        raise ValueError
    assigned = {}
    for identifier, incident, severity in copy["members"]:
        if database.query("SELECT 1 FROM events WHERE id = ? AND alerting", identifier):
            sql = 'UPDATE events SET severity = ? WHERE id = ? AND "end" IS NULL'
            database.query(sql, severity, identifier)
            assigned[identifier] = incident
    save_incidents(database, assigned, ())
    for table in _TABLES:
        insert_rows(database, table, *copy[table])
    for (text,) in database.query("SELECT message FROM outbox"):
        Message.decode(text)
