"""The cron job: analyse what is new, and record it."""

from rrdwrap.run.context import RunResult
from rrdwrap.run.job import run

__all__ = ["RunResult", "run"]
