"""What follows the analysis. Each step works from the database, so a kill only postpones it."""

import time
from collections.abc import Callable, Sequence

from rrdwrap.errors import FileError
from rrdwrap.run.context import Context, RunResult
from rrdwrap.run.endings import end_events
from rrdwrap.run.groups import score_groups
from rrdwrap.run.incidents import form_incidents
from rrdwrap.run.notify import queue_notifications
from rrdwrap.run.painting import paint_changes
from rrdwrap.run.rebuild import close_orphans
from rrdwrap.run.retention import expire
from rrdwrap.run.stale import follow_stale_files
from rrdwrap.store import Database
from rrdwrap.store.alert_log import write_alert_log
from rrdwrap.store.last_run import LastRun, save_last_run

UNFINISHED = "unfinished"
"""The key in `meta` that shows a run whether the one before it was cut short."""

Step = Callable[[Database, Context, RunResult], None]


def finish(database: Database, context: Context, result: RunResult) -> None:
    """Take every step, even if an earlier one fails."""
    steps: Sequence[Step] = (
        score_groups,
        close_orphans,
        follow_stale_files,
        end_events,
        form_incidents,
        _alert_log,
        queue_notifications,
        paint_changes,
        expire,
        _record_run,
    )
    for step in steps:
        try:
            step(database, context, result)
        except FileError as error:
            result.errors.append(error)


def _alert_log(database: Database, context: Context, result: RunResult) -> None:
    write_alert_log(database)


def _record_run(database: Database, context: Context, result: RunResult) -> None:
    summary = LastRun(
        context.now, time.time(), len(result.files), result.series, len(result.errors)
    )
    with database.transaction():
        save_last_run(database, summary)
        database.set(UNFINISHED, 0)
