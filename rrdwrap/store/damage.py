"""Finds damage in the database, sets a damaged one aside, and saves what it can from it."""

import os
import sqlite3
import time
from collections.abc import Iterable, Sequence
from contextlib import closing, suppress
from itertools import count
from typing import Any

from rrdwrap.files.safe import located
from rrdwrap.store.connection import connect
from rrdwrap.store.database import Damage, Database
from rrdwrap.times import DAY

# Reading this much takes a few milliseconds.
_CHECKED_ALWAYS_BYTES = 8 << 20


def check_pages(database: Database, clock: float) -> None:
    """Look at every page, as a run by itself reads only some. A large database gets it daily."""
    is_due = clock - database.get("checked", 0) > DAY
    if is_due or os.path.getsize(database.path) <= _CHECKED_ALWAYS_BYTES:
        if database.query("PRAGMA quick_check(1)") != [("ok",)]:
            raise Damage("some of its pages are damaged")
        if is_due:
            database.set("checked", clock)


def set_aside(path: str) -> str:
    """Rename the database and its journals to a name that is free, and return it."""
    with located(path, follow=False) as (folder, name):
        stem = f"{name}.damaged-{time.strftime('%Y%m%d-%H%M%S')}"
        taken = os.listdir(os.path.dirname(path))
        names = (f"{stem}.{number}" if number else stem for number in count())
        free = next(candidate for candidate in names if candidate not in taken)
        for suffix in "", "-wal", "-journal", "-shm":
            with suppress(FileNotFoundError):
                os.rename(name + suffix, free + suffix, src_dir_fd=folder, dst_dir_fd=folder)
    return os.path.join(os.path.dirname(path), free)


def salvage(database: Database, damaged: str, table: str) -> bool:
    """Copy the rows of a table that can still be read. Returns whether that was all of them."""
    try:
        with closing(connect(damaged, "immutable=1")) as old:
            old.execute("PRAGMA writable_schema = ON")  # or a file that is cut short is refused
            rows = old.execute(f"SELECT * FROM {table}")
            insert_rows(database, table, [column[0] for column in rows.description], rows)
    except (sqlite3.DatabaseError, UnicodeError):
        return False
    return True


def insert_rows(
    database: Database, table: str, columns: Sequence[str], rows: Iterable[Sequence[Any]]
) -> None:
    """By the columns' names, since the rows may come from an earlier format."""
    names = ", ".join('"{}"'.format(name.replace('"', "")) for name in columns)
    sql = f"INSERT OR IGNORE INTO {table} ({names}) VALUES ({', '.join('?' * len(columns))})"
    for row in rows:
        database.query(sql, *row)
