"""What each channel has yet to be told, and the messages on their way."""

from collections.abc import Iterable
from typing import Literal, NamedTuple

from rrdwrap.events import Event
from rrdwrap.incidents.message import Message
from rrdwrap.store.database import Database
from rrdwrap.store.events import select_events

# After this many refusals a message waits behind the others, in case it is what stalls them.
_REFUSALS_BEFORE_YIELDING = 3
_HAS_CLOSING = """EXISTS (SELECT 1 FROM outbox AS closing WHERE closing.type = 'close'
    AND closing.channel = outbox.channel AND closing.thread = outbox.thread)"""


class ChannelHealth(NamedTuple):
    """`problem` is why the last delivery failed, and `oldest` when the first waiting was queued."""

    name: str
    problem: str
    waiting: int
    oldest: float | None


class Member(NamedTuple):
    """As much of an event as routes ask about."""

    kind: str
    file: str
    label: str


def untold_events(database: Database, channel: str) -> list[Event]:
    """Those that have their incident by now, in order of detection."""
    condition = """id IN (SELECT event FROM untold WHERE channel = ?) AND +incident IS NOT NULL
                   ORDER BY +detected_at, id"""
    return select_events(database, condition, channel)


def settle_events(database: Database, channel: str, events: Iterable[Event]) -> None:
    """These need no more thought for this channel."""
    sql = "DELETE FROM untold WHERE event = ? AND channel = ?"
    database.connection.executemany(sql, ((event.id, channel) for event in events))


def told(database: Database, channel: str, incident: str) -> Literal["nothing", "opened", "closed"]:
    """The last thing that was queued for a channel about an incident."""
    sql = "SELECT thread FROM told WHERE incident = ? AND channel = ?"
    for (thread,) in database.query(sql, incident, channel):
        return "opened" if thread else "closed"
    return "nothing"


def enqueue(database: Database, channel: str, message: Message, now: float) -> None:
    sql = "INSERT INTO outbox (channel, thread, type, queued, message) VALUES (?, ?, ?, ?, ?)"
    database.query(sql, channel, message.thread, message.type, now, message.encode())
    if message.type == "open":
        sql = "INSERT OR REPLACE INTO told VALUES (?, ?, ?)"
        for incident in message.incidents:
            database.query(sql, incident, channel, message.thread)
    else:
        sql = "UPDATE told SET thread = '' WHERE channel = ? AND thread = ?"
        database.query(sql, channel, message.thread)


def recent_openings(database: Database, channel: str, since: float, now: float) -> int:
    """Those queued in this period, and those that still wait."""
    sql = """SELECT count(*) FROM outbox
             WHERE channel = ? AND type = 'open' AND (queued BETWEEN ? AND ? OR sent IS NULL)"""
    return int(database.query(sql, channel, since, now)[0][0])


def unclosed_openings(database: Database, channel: str) -> list[Message]:
    """Those that have no closing yet, sent or not."""
    sql = f"""SELECT message FROM outbox WHERE channel = ? AND type = 'open' AND NOT {_HAS_CLOSING}
              ORDER BY rowid"""
    return _messages(database, sql, channel)


def open_members(database: Database, channel: str, thread: str) -> list[Member]:
    """The events of a thread's incidents that have not ended, apart from history."""
    sql = """SELECT kind, file, label FROM told CROSS JOIN events USING (incident)
             WHERE channel = ? AND thread = ? AND alerting AND +"end" IS NULL AND NOT history"""
    return [Member._make(row) for row in database.query(sql, channel, thread)]


def waiting_messages(database: Database, channel: str) -> list[Message]:
    """In the order of sending. A closing always follows its opening."""
    sql = f"""SELECT message FROM outbox WHERE channel = ? AND sent IS NULL
              ORDER BY max(refusals) OVER (PARTITION BY thread) >= {_REFUSALS_BEFORE_YIELDING},
                  rowid"""
    return _messages(database, sql, channel)


def standing_openings(database: Database, channel: str) -> list[Message]:
    """Those that were sent and have no closing, the longest ago first."""
    sql = f"""SELECT message FROM outbox WHERE channel = ? AND type = 'open'
              AND sent IS NOT NULL AND NOT {_HAS_CLOSING} ORDER BY sent"""
    return _messages(database, sql, channel)


def record_sent(database: Database, channel: str, message: Message, now: float) -> None:
    sql = "UPDATE outbox SET sent = ?, refusals = 0 WHERE channel = ? AND thread = ? AND type = ?"
    database.query(sql, now, channel, message.thread, message.type)


def record_refusal(database: Database, channel: str, message: Message) -> None:
    sql = "UPDATE outbox SET refusals = refusals + 1 WHERE channel = ? AND thread = ? AND type = ?"
    database.query(sql, channel, message.thread, message.type)


def record_problem(database: Database, channel: str, problem: str) -> None:
    database.query(
        "UPDATE channels SET problem = ?1 WHERE name = ?2 AND problem != ?1", problem, channel
    )


def discard_waiting(database: Database, channel: str, queued_before: float) -> int:
    """Give up messages, with the closing of any opening among them. Returns how many."""
    rows = """FROM outbox WHERE channel = ?1 AND thread IN
              (SELECT thread FROM outbox WHERE channel = ?1 AND sent IS NULL AND queued < ?2)"""
    ((count,),) = database.query(f"SELECT count(*) {rows} AND sent IS NULL", channel, queued_before)
    database.query(f"DELETE {rows}", channel, queued_before)
    return int(count)


def prune_threads(database: Database, before: float) -> None:
    """Forget the threads whose closing was sent before then."""
    database.query(
        """DELETE FROM outbox WHERE (channel, thread) IN
           (SELECT channel, thread FROM outbox WHERE type = 'close' AND sent < ?)""",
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


def _messages(database: Database, sql: str, channel: str) -> list[Message]:
    return [Message.decode(text) for (text,) in database.query(sql, channel)]
