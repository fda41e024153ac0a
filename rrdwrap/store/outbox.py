"""The messages on their way. A sent one stays until its thread is over."""

import json
from collections.abc import Sequence
from typing import Any, NamedTuple

from rrdwrap.incidents.message import Message
from rrdwrap.store.database import Database

# After this many refusals a message waits behind the others, in case it is what stalls them.
_REFUSALS_BEFORE_YIELDING = 3
_ONE = "channel = ? AND thread = ? AND type = ? AND number = ?"
# The opening of each thread that has no closing, or else its newest update.
_STANDING = """rowid IN (SELECT max(rowid) FROM outbox WHERE channel = ?1 AND type != 'reminder'
                         GROUP BY thread HAVING max(type = 'open') AND NOT max(type = 'close'))"""


class ChannelHealth(NamedTuple):
    """`problem` is why the last delivery failed, and `oldest` when the first waiting was queued."""

    name: str
    problem: str
    waiting: int
    oldest: float | None


def register_channel(database: Database, name: str, has_digest: bool, now: float) -> None:
    """From now on, every new event waits to be told to it."""
    database.query("INSERT OR IGNORE INTO channels (name, seen) VALUES (?, ?)", name, now)
    sql = """UPDATE channels SET seen = ?1,
             digested = CASE WHEN ?2 THEN min(coalesce(digested, ?1), ?1) END WHERE name = ?3"""
    database.query(sql, now, has_digest, name)


def enqueue(database: Database, channel: str, message: Message, now: float) -> None:
    # Whatever follows a reminder says all that it did.
    sql = "DELETE FROM outbox WHERE channel = ? AND thread = ? AND type = 'reminder'"
    database.query(sql, channel, message.thread)
    sql = """INSERT OR REPLACE INTO outbox (channel, thread, type, number, queued, message)
             VALUES (?, ?, ?, ?, ?, ?)"""
    database.query(sql, *_key(channel, message), now, message.encode())


def next_number(database: Database, channel: str, thread: str) -> int:
    sql = "SELECT max(number) + 1 FROM outbox WHERE channel = ? AND thread = ?"
    return int(database.query(sql, channel, thread)[0][0])


def recent_openings(database: Database, channel: str, since: float, now: float) -> int:
    """Those queued in this period, and those that nobody has had yet."""
    sql = """SELECT count(*) FROM outbox WHERE channel = ? AND type = 'open'
             AND (queued BETWEEN ? AND ? OR (sent IS NULL AND owed IS NULL))"""
    return int(database.query(sql, channel, since, now)[0][0])


def open_threads(database: Database, channel: str) -> list[Message]:
    """For each thread that has no closing, what was last said in it, be it sent or not."""
    return _messages(database, f"{_STANDING} ORDER BY rowid", channel)


def quiet_threads(database: Database, channel: str, since: float) -> list[Message]:
    """Those of `open_threads` in which nothing waits or was sent since then, the oldest first."""
    busy = """SELECT thread FROM outbox
              WHERE channel = ?1 AND (sent > ?2 OR coalesce(sent, owed) IS NULL)"""
    return _messages(
        database, f"{_STANDING} AND thread NOT IN ({busy}) ORDER BY sent", channel, since
    )


def waiting_messages(database: Database, channel: str) -> list[Message]:
    """In the order of sending. Those of a thread keep their order."""
    yields = f"max(refusals) OVER (PARTITION BY thread) >= {_REFUSALS_BEFORE_YIELDING}"
    return _messages(database, f"channel = ? AND sent IS NULL ORDER BY {yields}, rowid", channel)


def owed_recipients(database: Database, channel: str, message: Message) -> list[str] | None:
    """Those that a message has yet to reach, or None if it has reached nobody."""
    rows = database.query(f"SELECT owed FROM outbox WHERE {_ONE}", *_key(channel, message))
    return json.loads(rows[0][0]) if rows and rows[0][0] else None


def record_sent(database: Database, channel: str, message: Message, now: float) -> None:
    sql = f"UPDATE outbox SET sent = ?, refusals = 0, owed = NULL WHERE {_ONE}"
    database.query(sql, now, *_key(channel, message))


def record_refusal(
    database: Database, channel: str, message: Message, owed: Sequence[str] = ()
) -> None:
    sql = f"UPDATE outbox SET refusals = refusals + 1, owed = coalesce(?, owed) WHERE {_ONE}"
    database.query(sql, json.dumps(list(owed)) if owed else None, *_key(channel, message))


def record_problem(database: Database, channel: str, problem: str, retry_at: float = 0) -> None:
    sql = """UPDATE channels SET problem = ?1, retry_at = ?2
             WHERE name = ?3 AND (problem != ?1 OR retry_at != ?2)"""
    database.query(sql, problem, retry_at, channel)


def retry_time(database: Database, channel: str) -> float:
    """When the receiver asked to be tried again, or 0."""
    rows = database.query("SELECT retry_at FROM channels WHERE name = ?", channel)
    return float(rows[0][0]) if rows else 0


def discard_waiting(database: Database, channel: str, queued_before: float) -> int:
    """Give up messages, and all that would follow an opening among them. Returns how many."""
    old = "channel = ?1 AND sent IS NULL AND queued < ?2"
    if not database.query(f"SELECT 1 FROM outbox WHERE {old} LIMIT 1", channel, queued_before):
        return 0
    unopened = f"""channel = ?1 AND thread IN
                   (SELECT thread FROM outbox WHERE {old} AND type = 'open' AND owed IS NULL)"""
    sql = f"SELECT count(*) FROM outbox WHERE sent IS NULL AND (({old}) OR ({unopened}))"
    ((count,),) = database.query(sql, channel, queued_before)
    for sql in (
        f"UPDATE told SET thread = '', size = 0 WHERE {unopened}",
        f"DELETE FROM outbox WHERE {unopened}",
        f"UPDATE outbox SET sent = queued, owed = NULL WHERE {old}",
    ):
        database.query(sql, channel, queued_before)
    return int(count)


def prune_threads(database: Database, before: float) -> None:
    """Forget the threads whose last message was sent before then."""
    database.query(
        """DELETE FROM outbox WHERE (channel, thread) IN
           (SELECT channel, thread FROM outbox GROUP BY channel, thread
            HAVING max(type IN ('close', 'digest'))
               AND count(sent) = count(*) AND max(sent) < ?)""",
        before,
    )


def channel_health(database: Database) -> list[ChannelHealth]:
    rows = database.query(
        """SELECT name, problem, count(queued), min(queued) FROM channels
           LEFT JOIN outbox ON channel = name AND sent IS NULL GROUP BY name"""
    )
    return [ChannelHealth._make(row) for row in rows]


def problems_to_report(database: Database, now: float, quiet_for: int) -> list[ChannelHealth]:
    """The failing channels that have not been spoken of lately. They count as spoken of now."""
    database.query("UPDATE channels SET warned = 0 WHERE problem = '' AND warned")
    due = "problem != '' AND abs(?1 - warned) > ?2"
    names = {
        row[0] for row in database.query(f"SELECT name FROM channels WHERE {due}", now, quiet_for)
    }
    database.query(f"UPDATE channels SET warned = ?1 WHERE {due}", now, quiet_for)
    return [health for health in channel_health(database) if health.name in names]


def _key(channel: str, message: Message) -> tuple[str, str, str, int]:
    return channel, message.thread, message.type, message.number


def _messages(database: Database, condition: str, *values: Any) -> list[Message]:
    rows = database.query(f"SELECT message FROM outbox WHERE {condition}", *values)
    return [Message.decode(text) for (text,) in rows]
