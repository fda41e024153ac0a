"""The SQLite connection, its transactions and its schema version."""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, Literal, Self

from rrdwrap.errors import FileError

DATABASE_NAME = "rrdwrap.db"
# A folder for each schema version. A released folder is never edited; a change is a new folder.
MIGRATIONS = Path(__file__).with_name("migrations")
SCHEMA_VERSION = 1
BUSY_SECONDS = 60
_PAGE_BYTES = 8192


class Database:
    """The database of one state folder. In a `with` block, SQLite's errors become FileError."""

    def __init__(self, state_dir: str | os.PathLike[str], mode: Literal["r", "w"] = "r") -> None:
        self.folder = os.path.abspath(state_dir)
        self.path = os.path.join(self.folder, DATABASE_NAME)
        self.writable = mode == "w"
        self._connection: sqlite3.Connection | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, trace: object) -> None:
        self.close()
        if isinstance(error, sqlite3.DatabaseError):
            raise self._explain(error) from error

    def exists(self) -> bool:
        return os.path.exists(self.path)

    @property
    def connection(self) -> sqlite3.Connection:
        """Opens on first use, and again after `close`."""
        if self._connection is None:
            self._connection = self._connect()
            self._migrate(self._connection)
        return self._connection

    def close(self) -> None:
        """Call this before forking, too: SQLite's locks do not survive a fork."""
        if self._connection is not None:
            self._connection.close()
            self._connection = None

    def query(self, sql: str, *values: Any) -> list[Any]:
        """Run one statement, and return its rows."""
        return self.connection.execute(sql, values).fetchall()

    @contextmanager
    def transaction(self, durable: bool = False) -> Iterator[None]:
        """All or nothing. A durable one also survives a power cut, as do those before it."""
        self.query(f"PRAGMA synchronous = {'FULL' if durable else 'NORMAL'}")
        self.query("BEGIN IMMEDIATE")
        with self.connection:
            yield

    @contextmanager
    def shared_with_readers(self) -> Iterator[None]:
        """Write ahead for a run, then go back to one file that anyone who can read it can query."""
        self.query("PRAGMA journal_mode = WAL")
        try:
            yield
        finally:
            with suppress(sqlite3.DatabaseError):  # a reader is attached; the next run tidies up
                self.query("PRAGMA busy_timeout = 0")
                self.query("PRAGMA journal_mode = DELETE")

    def get(self, key: str, default: Any = None) -> Any:
        """A value from the `meta` table."""
        rows = self.query("SELECT value FROM meta WHERE key = ?", key)
        return rows[0][0] if rows else default

    def set(self, key: str, value: str | float | None) -> None:
        self.query("INSERT OR REPLACE INTO meta VALUES (?, ?)", key, value)

    def _connect(self) -> sqlite3.Connection:
        try:
            if self.writable:
                os.makedirs(self.folder, exist_ok=True)
            else:
                os.stat(self.path)
        except FileNotFoundError:
            remedy = "Run `rrdwrap run` first, or name its folder with --state-dir"
            raise FileError(self.folder, "no run has left its state here", remedy) from None
        except OSError as error:
            raise FileError.from_os_error(self.folder, error) from None
        # A reader opens for writing where it may, so that it can undo what a killed run left.
        address = f"{Path(self.path).as_uri()}?mode={'rwc' if self.writable else 'rw'}"
        connection = sqlite3.connect(address, BUSY_SECONDS, isolation_level=None, uri=True)
        connection.execute(f"PRAGMA query_only = {not self.writable}")
        return connection

    def _migrate(self, connection: sqlite3.Connection) -> None:
        (version,) = connection.execute("PRAGMA user_version").fetchone()
        if version > SCHEMA_VERSION:
            cause = f"its format {version} is newer than this rrdwrap's {SCHEMA_VERSION}"
            raise FileError(self.path, cause, "Upgrade rrdwrap, or use another --state-dir")
        if version < SCHEMA_VERSION and not self.writable:
            raise FileError(self.path, "it is not set up yet", "Run `rrdwrap run` first")
        for number in range(version + 1, SCHEMA_VERSION + 1):
            files = sorted((MIGRATIONS / f"{number:03}").glob("*.sql"))
            script = "\n".join(file.read_text() for file in files)
            connection.executescript(
                f"PRAGMA page_size = {_PAGE_BYTES}; BEGIN IMMEDIATE; {script}\n"
                f"PRAGMA user_version = {number}; COMMIT;"
            )

    def _explain(self, error: sqlite3.DatabaseError) -> FileError:
        access = f"Run as the owner of {self.folder}, or give it to this user with chown -R"
        damaged = "The next run sets it aside and rebuilds the events from the alert log"
        remedies = {
            sqlite3.SQLITE_FULL: "Free some disk space; the next run catches up",
            sqlite3.SQLITE_READONLY: access,
            sqlite3.SQLITE_CANTOPEN: access,
            sqlite3.SQLITE_BUSY: "Close the program that holds it",
            sqlite3.SQLITE_CORRUPT: damaged,
            sqlite3.SQLITE_NOTADB: damaged,
        }
        code = getattr(error, "sqlite_errorcode", 0) & 0xFF
        return FileError(self.path, str(error), remedies.get(code, "Check the file and its disk"))
