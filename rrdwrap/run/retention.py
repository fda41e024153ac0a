"""Removes what is older than the configured retention. The alert log is left to logrotate."""

import os

from rrdwrap.files.names import os_path
from rrdwrap.run.context import Context, RunResult
from rrdwrap.store import Database
from rrdwrap.store.descriptions import forget_descriptions
from rrdwrap.tracks.track import remove_track, track_path

# Bounds one run's work after the retention is shortened.
MOST_EXPIRED_AT_ONCE = 50_000


def expire(database: Database, context: Context, result: RunResult) -> None:
    """Delete old closed events, and all trace of sources that have long been gone."""
    with database.transaction():
        _expire_events(database, context)
        _forget_files(database, context, result)


def _expire_events(database: Database, context: Context) -> None:
    # An event must be old by its file's own time too. Otherwise a wrong date could wipe the
    # history, and the events found in an old file would be gone before anyone saw them.
    database.query(
        """DELETE FROM events WHERE rowid IN (
               SELECT events.rowid FROM events LEFT JOIN files ON path = file
               WHERE "end" < ?1 - ?2 AND "end" < coalesce(last_update + ?3 - changed_at, ?1) - ?2
               LIMIT ?4)""",
        context.now,
        context.config.retention,
        context.clock,
        MOST_EXPIRED_AT_ONCE,
    )


def _forget_files(database: Database, context: Context, result: RunResult) -> None:
    sql = "SELECT path, tracked FROM files WHERE changed_at < ?"
    idle = dict(database.query(sql, context.clock - context.config.retention))
    for path in idle.keys() - result.files if idle else ():
        if os.path.exists(os_path(path)):  # another cron line may be watching it
            continue
        for ds in idle[path].split():
            remove_track(track_path(context.state_dir, path, ds))
        forget_descriptions(database, path)
        database.query("DELETE FROM states WHERE file = ?", path)
        database.query("DELETE FROM series WHERE file = ?", path)
        database.query("DELETE FROM files WHERE path = ?", path)
