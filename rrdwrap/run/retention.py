"""Removes what is older than the configured retention."""

from rrdwrap.run.context import Context, RunResult
from rrdwrap.store import Database


def expire(database: Database, context: Context, result: RunResult) -> None:
    """A step of `finish`."""
