"""The run's part in notifications, silences and metrics. What is not in use is not imported."""

import time

from rrdwrap.config import Config
from rrdwrap.errors import FileError
from rrdwrap.files.safe import publish_file
from rrdwrap.run.context import Context, RunResult
from rrdwrap.store import Database
from rrdwrap.times import DAY

# A run by hand, without the configuration, must not cost the channels their messages.
_FORGET_CHANNEL_AFTER = DAY
_REMIND_EVERY = DAY


def register_channels(database: Database, config: Config, now: float) -> None:
    """From now on, every new event waits to be told to these channels."""
    for channel in config.notify.channel:
        sql = """INSERT INTO channels (name, seen) VALUES (?1, ?2)
                 ON CONFLICT (name) DO UPDATE SET seen = ?2"""
        database.query(sql, channel.name, now)
    # Only once an earlier run has missed it too, in case the job itself had stopped.
    missed = min(now, database.get("clock_now", now)) - _FORGET_CHANNEL_AFTER
    database.query("DELETE FROM channels WHERE seen < ?", missed)


def assume_told(database: Database, config: Config, now: float) -> None:
    """Take the open events as announced, so that channels hear only of their ends."""
    if config.notify.channel:
        from rrdwrap.notify.queue import queue_messages

        register_channels(database, config, now)
        database.query(
            """INSERT OR IGNORE INTO untold SELECT id, name FROM events, channels
               WHERE "end" IS NULL AND alerting AND NOT history"""
        )
        queue_messages(database, config, now)
        database.query("UPDATE outbox SET queued = 0, sent = ?", now)


def queue_notifications(database: Database, context: Context, result: RunResult) -> None:
    """A step of `finish`."""
    if context.config.notify.channel:
        from rrdwrap.notify.queue import queue_messages

        result.notes += queue_messages(database, context.config, time.time())


def publish(config: Config, result: RunResult) -> None:
    """Deliver, and write the metrics. This may be slow, so it comes after the lock is freed."""
    for step, wanted in ((_deliver, config.notify.channel), (_metrics, config.notify.textfile)):
        try:
            if wanted:
                step(config, result)
        except FileError as error:
            result.errors.append(error)


def _deliver(config: Config, result: RunResult) -> None:
    """A failing channel is no failure of the run, and cron is told of it only once a day."""
    from rrdwrap.notify.delivery import deliver
    from rrdwrap.store.outbox import problems_to_report

    result.errors += deliver(config)
    with Database(config.state_folder(), "w") as database, database.transaction():
        for health in problems_to_report(database, time.time(), _REMIND_EVERY):
            kept = f" Messages kept for the next run: {health.waiting:,}." * bool(health.waiting)
            result.notes.append(f"channel {health.name}: {health.problem}.{kept}")


def _metrics(config: Config, result: RunResult) -> None:
    from rrdwrap.health.metrics import metrics_text

    with Database(config.state_folder()) as database:
        text = metrics_text(database, time.time(), config.zone)
    publish_file(config.notify.textfile, text.encode())
