"""Gathers related events into incidents."""

from rrdwrap.run.context import Context, RunResult
from rrdwrap.store import Database
from rrdwrap.store.incidents import update_incidents
from rrdwrap.store.marks import review_lessons


def form_incidents(database: Database, context: Context, result: RunResult) -> None:
    """A step of `finish`."""
    with database.transaction():
        review_lessons(database)
    update_incidents(database)
