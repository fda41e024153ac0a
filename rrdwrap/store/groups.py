"""What runs remember of each group: its place, its model and the rows to fit the next one to."""

import dataclasses
import json
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from rrdwrap.columns import Floats
from rrdwrap.store.database import Database

_CELL = np.dtype("<f8")


@dataclass
class GroupRecord:
    """`members` gives each column's file and data source. New ones are only ever appended."""

    name: str
    plan: str = ""
    step: int = 0
    cursor: int = 0
    fitted_at: int = 0
    changed_at: float = 0
    members: list[tuple[str, str]] = field(default_factory=list)
    episode: dict[str, Any] = field(default_factory=dict)


def load_group(database: Database, name: str) -> GroupRecord:
    """A blank record if the group is new."""
    for *fields, members, episode in database.query("SELECT * FROM groups WHERE name = ?", name):
        record = GroupRecord(*fields)
        record.members = [(file, ds) for file, ds in json.loads(members)]
        record.episode = json.loads(episode)
        return record
    return GroupRecord(name)


def save_group(database: Database, record: GroupRecord) -> None:
    *fields, members, episode = dataclasses.astuple(record)
    sql = "INSERT OR REPLACE INTO groups VALUES (?, ?, ?, ?, ?, ?, ?, ?)"
    database.query(sql, *fields, json.dumps(members), json.dumps(episode))


def idle_groups(database: Database, clock: float) -> list[str]:
    """The names of the groups that have not advanced since this time on the job's clock."""
    sql = "SELECT name FROM groups WHERE changed_at < ?"
    return [name for (name,) in database.query(sql, clock)]


def delete_group(database: Database, name: str) -> None:
    for table in ("groups", "group_models", "group_rows"):
        database.query(f"DELETE FROM {table} WHERE name = ?", name)


def load_model(database: Database, name: str) -> bytes | None:
    rows = database.query("SELECT model FROM group_models WHERE name = ?", name)
    return rows[0][0] if rows else None


def save_model(database: Database, name: str, model: bytes) -> None:
    database.query("INSERT OR REPLACE INTO group_models VALUES (?, ?)", name, model)


def save_rows(database: Database, name: str, times: range, table: Floats) -> None:
    rows = zip(times, table.astype(_CELL), strict=True)
    database.connection.executemany(
        "INSERT OR REPLACE INTO group_rows VALUES (?, ?, ?)",
        ((name, moment, row.tobytes()) for moment, row in rows),
    )


def load_rows(database: Database, name: str, after: int, until: int, width: int) -> Floats:
    """Rows from before a member joined are unknown in its column."""
    sql = "SELECT cells FROM group_rows WHERE name = ? AND time > ? AND time <= ? ORDER BY time"
    stored = database.query(sql, name, after, until)
    table = np.full((len(stored), width), np.nan)
    for row, (cells,) in zip(table, stored, strict=True):
        row[: len(cells) // _CELL.itemsize] = np.frombuffer(cells, _CELL)
    return table


def drop_rows(database: Database, name: str, until: int) -> None:
    database.query("DELETE FROM group_rows WHERE name = ? AND time <= ?", name, until)
