"""Silences and maintenance windows."""

import dataclasses
from collections import defaultdict
from typing import Any

from rrdwrap.events.silence import Silence
from rrdwrap.store.database import Database
from rrdwrap.store.descriptions import all_names
from rrdwrap.times import WEEK

_FIELDS = [field.name for field in dataclasses.fields(Silence)]


def add_silence(database: Database, silence: Silence) -> Silence:
    """Store it, and return it with its id."""
    marks = ", ".join(f":{name}" for name in _FIELDS)
    sql = f"INSERT INTO silences VALUES ({marks})"
    added = database.connection.execute(sql, vars(silence) | {"id": None})
    return dataclasses.replace(silence, id=added.lastrowid or 0)


def load_silences(database: Database, condition: str = "1", *values: Any) -> list[Silence]:
    """Those that meet an SQL condition, expired or not."""
    rows = database.query(f"SELECT * FROM silences WHERE {condition} ORDER BY id", *values)
    found = (Silence(**dict(zip(_FIELDS, row, strict=True))) for row in rows)
    return [dataclasses.replace(each, maintenance=bool(each.maintenance)) for each in found]


def expire_silence(database: Database, silence: Silence, now: int) -> None:
    sql = 'UPDATE silences SET "end" = min(coalesce("end", ?1), ?1) WHERE id = ?2'
    database.query(sql, now, silence.id)


def remove_silence(database: Database, silence: Silence) -> None:
    database.query("DELETE FROM silences WHERE id = ?", silence.id)


def prune_silences(database: Database, now: float, retention: int) -> None:
    """Maintenance is kept for longer, because a series that relearns must skip it again."""
    sql = 'DELETE FROM silences WHERE "end" < ? - CASE WHEN maintenance THEN ? ELSE ? END'
    database.query(sql, now, retention, WEEK)


def matching_series(database: Database, silence: Silence) -> list[tuple[str, str, int]]:
    """The file, data source and cursor of each analysed series that it is about."""
    rows = database.query("SELECT file, ds, label, cursor FROM series WHERE skipped = ''")
    names = all_names(database)
    return [
        (file, ds, cursor)
        for file, ds, label, cursor in rows
        if silence.matches(file, ds, label, names.get((file, ds), ()))
    ]


def names_with_events(database: Database) -> dict[tuple[str, str], list[str]]:
    """Every name of the series in files that have had events, for silences to be matched with."""
    names = defaultdict(list)
    sql = """SELECT file, ds, name FROM series_names
             WHERE EXISTS (SELECT 1 FROM events WHERE events.file = series_names.file)"""
    for file, ds, name in database.query(sql):
        names[file, ds].append(name)
        names[file, ""].append(name)
    return dict(names)


def forget_learning(database: Database, silence: Silence) -> None:
    """Make the series that have already passed its start learn afresh. Hold the run lock."""
    for file, ds, cursor in matching_series(database, silence):
        if cursor > (silence.start or 0):
            database.query("UPDATE series SET model = 0 WHERE file = ? AND ds = ?", file, ds)
