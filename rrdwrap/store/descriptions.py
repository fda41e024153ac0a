"""What each series is, and every name that it has had."""

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from rrdwrap.detector.registry import GROUP_DETECTOR
from rrdwrap.store.database import Database
from rrdwrap.watch.description import Limits
from rrdwrap.watch.model import Watch

_TABLES = ("descriptions", "series_names")
_DIRECTION = re.compile(r" (in|out|read|write)$")

Row = tuple[tuple[Any, ...], tuple[str, ...]]
"""The columns of `descriptions`, and the series' names."""


class Count(NamedTuple):
    """A thing is a port or a disk, whose two directions are two series."""

    things: int
    series: int


def description_rows(path: str, watches: Iterable[Watch]) -> list[Row]:
    return [(_columns(path, watch), (watch.label, *watch.description.aliases)) for watch in watches]


def _columns(path: str, watch: Watch) -> tuple[Any, ...]:
    about = watch.description
    limits = (*(about.warning or Limits()), *(about.critical or Limits()))
    return (
        *(path, watch.ds, about.host, _DIRECTION.sub("", watch.label)),
        *(about.quantity.name, about.role, watch.unit, watch.scale, about.least_change),
        *(about.capacity, " ".join(about.capacity_from)),
        *(level if math.isfinite(level) else None for level in limits),
    )


def save_descriptions(database: Database, rows: Sequence[Row]) -> None:
    if not rows:
        return
    save = database.connection.executemany
    marks = ", ".join("?" * len(rows[0][0]))
    save(f"INSERT OR REPLACE INTO descriptions VALUES ({marks})", (row for row, _ in rows))
    names = ((*row[:2], name) for row, names in rows for name in names)
    save("INSERT OR IGNORE INTO series_names VALUES (?, ?, ?)", names)
    if database.query("SELECT 1 FROM events LIMIT 1"):
        # Version 1 recorded no host with its events.
        sql = "UPDATE events SET host = ?3 WHERE file = ?1 AND ds IN (?2, '') AND host = ''"
        save(sql, (row[:3] for row, _ in rows if row[2]))
        # The + keeps SQLite from going through every open event for each series.
        sql = f"""UPDATE events SET label = ?3 WHERE file = ?1 AND ds = ?2 AND +"end" IS NULL
                  AND label != ?3 AND detector != '{GROUP_DETECTOR}'"""
        save(sql, ((*row[:2], names[0]) for row, names in rows))


def move_descriptions(database: Database, old: str, new: str) -> None:
    """The names that a file had in its old place stay with it, and so does that path."""
    sql = (
        "INSERT OR IGNORE INTO series_names SELECT file, ds, file FROM series_names WHERE file = ?"
    )
    database.query(sql, old)
    for table in _TABLES:
        database.query(f"UPDATE OR IGNORE {table} SET file = ? WHERE file = ?", new, old)
    forget_descriptions(database, old)


def forget_descriptions(database: Database, file: str) -> None:
    for table in _TABLES:
        database.query(f"DELETE FROM {table} WHERE file = ?", file)


def load_descriptions(database: Database) -> dict[tuple[str, str], dict[str, Any]]:
    """By file and data source, as `status --format json` shows them."""
    names = all_names(database)
    sql = "SELECT descriptions.*, label FROM descriptions JOIN series USING (file, ds)"
    cursor = database.connection.execute(sql)
    columns = [column for column, *_ in cursor.description]
    described = {}
    for values in cursor:
        row = dict(zip(columns, values, strict=True))
        key, label = (row.pop("file"), row.pop("ds")), row.pop("label")
        del row["thing"]
        for limit in ("warning", "critical"):
            ends = {end: row.pop(f"{limit}_{end}") for end in ("low", "high")}
            row[limit] = None if ends["low"] is ends["high"] is None else ends
        row["capacity_from"] = row["capacity_from"].split()
        row["former_names"] = [name for name in names.get(key, ()) if name != label]
        described[key] = row
    return described


def names_of(database: Database, file: str, ds: str) -> tuple[str, ...]:
    """Without a data source, those of the whole file."""
    sql = "SELECT name FROM series_names WHERE file = ?1 AND ?2 IN (ds, '')"
    return tuple(name for (name,) in database.query(sql, file, ds))


def all_names(database: Database) -> dict[tuple[str, str], tuple[str, ...]]:
    """What `names_of` gives, for every series and file."""
    names: dict[tuple[str, str], tuple[str, ...]] = defaultdict(tuple)
    for file, ds, name in database.query("SELECT file, ds, name FROM series_names"):
        names[file, ds] += (name,)
        names[file, ""] += (name,)
    return dict(names)


def host_of_file(database: Database, file: str) -> str:
    rows = database.query("SELECT host FROM descriptions WHERE file = ? LIMIT 1", file)
    return rows[0][0] if rows else ""


def count_main(database: Database, host: str, quantity: str) -> Count:
    """How many main series of a quantity are watched on a host."""
    sql = """SELECT count(DISTINCT thing), count(*) FROM descriptions JOIN series USING (file, ds)
             WHERE host = ? AND quantity = ? AND role = 'main' AND skipped = ''"""
    return Count(*database.query(sql, host, quantity)[0])
