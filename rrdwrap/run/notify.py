"""The run's part in notifications, silences and metrics. What is not in use is not imported."""

import time
import zlib

from rrdwrap.config import Config
from rrdwrap.errors import FileError
from rrdwrap.files.safe import publish_file
from rrdwrap.run.context import Context, RunResult
from rrdwrap.store import Database
from rrdwrap.store.events import LOG_UPDATES
from rrdwrap.store.incidents import update_incidents
from rrdwrap.store.outbox import problems_to_report, register_channel
from rrdwrap.times import DAY

# A run by hand, without the configuration, must not cost the channels their messages.
_FORGET_CHANNEL_AFTER = DAY
_REMIND_EVERY = DAY
_TABLE_ROWS = "table rows"


def register_channels(database: Database, config: Config, now: float) -> None:
    """From now on, every new event waits to be told to these channels."""
    for channel in config.notify.channel:
        register_channel(database, channel.name, bool(channel.digest), now)
    if config.notify.log_updates != bool(database.get(LOG_UPDATES)):
        database.set(LOG_UPDATES, config.notify.log_updates)
    # Only once an earlier run has missed it too, in case the job itself had stopped.
    missed = min(now, database.get("clock_now", now)) - _FORGET_CHANNEL_AFTER
    database.query("DELETE FROM channels WHERE seen < ?", missed)


def restore_messages(database: Database, config: Config, now: float) -> bool:
    """For a rebuilt database. Returns whether the messages that waited are back.

    If they are not, the open events are taken as announced, and channels hear only of their ends.
    """
    from rrdwrap.notify.queue import queue_messages
    from rrdwrap.notify.spare_copy import restore_spare_copy

    restored = restore_spare_copy(database)
    update_incidents(database)
    register_channels(database, config, now)
    database.query(
        """INSERT OR IGNORE INTO untold SELECT id, name FROM events, channels
           WHERE "end" IS NULL AND alerting AND NOT history AND NOT EXISTS (SELECT 1 FROM told
               WHERE told.incident = events.incident AND channel = name AND thread != '')"""
    )
    database.query(
        """INSERT OR IGNORE INTO undigested SELECT id, name FROM events, channels
           WHERE "end" > digested AND alerting AND NOT history"""
    )
    if not restored:
        queue_messages(database, config, now)
        database.query("UPDATE outbox SET queued = 0, sent = ?", now)
    return restored


def queue_notifications(database: Database, context: Context, result: RunResult) -> None:
    """A step of `finish`."""
    _note_unfit_patterns(database, context.config, result)
    _note_unfit_rows(database, context.config, result)
    if context.config.notify.channel:
        from rrdwrap.notify.queue import queue_messages
        from rrdwrap.notify.spare_copy import save_spare_copy

        result.notes += queue_messages(database, context.config, time.time())
        save_spare_copy(database)


def _note_unfit_patterns(database: Database, config: Config, result: RunResult) -> None:
    """Each rule and each channel's patterns are looked at once, by the first run to have them."""
    rules = [("rule", rule.match, rule.ds) for rule in config.rule]
    routes = [("channel", each.match, each.exclude) for each in config.notify.channel]
    keys = [f"fit {zlib.crc32(repr(each).encode())}" for each in (*rules, *routes)]
    new = {
        key
        for key, (_, *patterns) in zip(keys, (*rules, *routes), strict=True)
        if any(patterns) and not database.get(key)
    }
    if not (new and result.files):
        return
    from rrdwrap.notify import coverage

    series = coverage.stored_series(database)
    fits = (*coverage.rule_fits(config, series), *coverage.channel_fits(config, series))
    with database.transaction():
        for key, fit in zip(keys, fits, strict=True):
            if key in new and fit.problem:
                result.notes.append(f"{fit.what} {fit.name}: {fit.problem}")
            database.set(key, 1)


def _note_unfit_rows(database: Database, config: Config, result: RunResult) -> None:
    """The rows of the user's tables of names are looked at once after each change."""
    checksum = config.names.tables_checksum()
    if checksum and result.files and database.get(_TABLE_ROWS) != checksum:
        result.notes += config.names.misfits(database.query("SELECT file, ds FROM series"))
        with database.transaction():
            database.set(_TABLE_ROWS, checksum)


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
