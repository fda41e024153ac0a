"""Scores the configured groups of series."""

from rrdwrap.run.context import Context, RunResult
from rrdwrap.store import Database


def score_groups(database: Database, context: Context, result: RunResult) -> None:
    """A step of `finish`."""
