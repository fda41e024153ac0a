"""Gathers related events into incidents."""

from rrdwrap.run.context import Context, RunResult
from rrdwrap.store import Database


def form_incidents(database: Database, context: Context, result: RunResult) -> None:
    """A step of `finish`."""
