"""The summary that the last complete run left."""

import json
from typing import NamedTuple

from rrdwrap.store.database import Database


class LastRun(NamedTuple):
    """Times are by the wall clock. `series` counts those that had something new."""

    started: float
    finished: float
    files: int
    series: int
    errors: int


def save_last_run(database: Database, run: LastRun) -> None:
    database.set("last_run", json.dumps(run._asdict()))


def load_last_run(database: Database) -> LastRun | None:
    text = database.get("last_run")
    return LastRun(**json.loads(text)) if text else None
