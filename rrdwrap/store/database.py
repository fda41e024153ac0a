"""The database, its transactions and its schema version."""

import os
import sqlite3
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, Literal, Self

from rrdwrap.errors import FileError
from rrdwrap.files.safe import open_own
from rrdwrap.store.connection import BUSY_SECONDS, connect

DATABASE_NAME = "rrdwrap.db"
# A folder for each schema version. A released folder is never edited; a change is a new folder.
MIGRATIONS = Path(__file__).with_name("migrations")
SCHEMA_VERSION = 2
# A series' saved state fits one page, and so takes one read.
_PAGE_BYTES = 32768
_CHECKPOINT_BYTES = 8 << 20
# About the size of a new database, which has a page for each table and index.
EMPTY_BYTES = 48 * _PAGE_BYTES
_NO_ACCESS = sqlite3.SQLITE_READONLY, sqlite3.SQLITE_CANTOPEN
_DAMAGED = sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB
_GARBLED = "Could not decode to UTF-8", "unsupported file format"


class Damage(sqlite3.DatabaseError):
    """Damage that SQLite itself does not raise an error for."""

    sqlite_errorcode = sqlite3.SQLITE_CORRUPT


class DamagedDatabase(FileError):
    """What a run answers by setting the database aside."""


class NoDatabase(FileError):
    """No run has set the database up."""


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

    @contextmanager
    def explaining_errors(self) -> Iterator[None]:
        """Like `with` on the database itself, but the connection stays open."""
        try:
            yield
        except sqlite3.DatabaseError as error:
            raise self._explain(error) from error

    def exists(self) -> bool:
        """Whether a run has set it up."""
        try:
            return bool(self.connection)
        except NoDatabase:
            return False

    @property
    def connection(self) -> sqlite3.Connection:
        """Opens on first use, and again after `close`."""
        if self._connection is None:
            self._connection = self._connect()
            try:
                self._migrate()
            except BaseException:
                self.close()
                raise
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
        """All or nothing. A durable one also survives a power cut, as do those before it.

        Within another transaction, it is simply a part of that one.
        """
        if self.connection.in_transaction:
            yield
            return
        self.query(f"PRAGMA synchronous = {'FULL' if durable else 'NORMAL'}")
        self.query("BEGIN IMMEDIATE")
        with self.connection:
            yield

    @contextmanager
    def shared_with_readers(self) -> Iterator[None]:
        """Write ahead for a run, then go back to one file that anyone who can read it can query."""
        self._write_ahead()
        try:
            yield
        finally:
            with suppress(sqlite3.DatabaseError):  # a reader is attached; the next run tidies up
                self.query("PRAGMA busy_timeout = 0")
                self.query("PRAGMA journal_mode = DELETE")

    def _write_ahead(self) -> None:
        """SQLite does not wait for another writer here, as it does elsewhere."""
        deadline = time.monotonic() + BUSY_SECONDS
        while True:
            try:
                self.query("PRAGMA journal_mode = WAL")
                return
            except sqlite3.OperationalError as error:
                if _code(error) != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                    raise
                time.sleep(0.01)

    def get(self, key: str, default: Any = None) -> Any:
        """A value from the `meta` table."""
        rows = self.query("SELECT value FROM meta WHERE key = ?", key)
        return rows[0][0] if rows else default

    def set(self, key: str, value: str | float | None) -> None:
        self.query("INSERT OR REPLACE INTO meta VALUES (?, ?)", key, value)

    def _connect(self) -> sqlite3.Connection:
        try:
            os.lstat(self.path)
        except FileNotFoundError:
            if not self.writable:
                remedy = "Run `rrdwrap run` first, or name its folder with --state-dir"
                raise NoDatabase(self.folder, "no run has left its state here", remedy) from None
            os.close(open_own(self.path, os.O_RDONLY))
        except OSError as error:
            raise FileError.from_os_error(self.folder, error) from None
        # A reader opens for writing where it may, so that it can undo what a killed run left.
        connection = connect(self.path, "mode=rw")
        if self.writable:
            connection.execute(f"PRAGMA wal_autocheckpoint = {_CHECKPOINT_BYTES // _PAGE_BYTES}")
        else:
            connection.execute("PRAGMA query_only = ON")
            try:
                connection.execute("PRAGMA user_version")
            except sqlite3.DatabaseError as error:
                connection.close()
                journals = [self.path + "-wal", self.path + "-journal"]
                if _code(error) not in _NO_ACCESS or any(map(_has_content, journals)):
                    raise
                # It was left in write-ahead mode, whose files we may not make. It is complete.
                return connect(self.path, "immutable=1")
        return connection

    def _version(self) -> int:
        sql = "SELECT user_version, (SELECT count(*) FROM sqlite_master) FROM pragma_user_version"
        ((version, tables),) = self.query(sql)
        if version > SCHEMA_VERSION:
            cause = f"its format {version} is newer than this rrdwrap's {SCHEMA_VERSION}"
            raise FileError(self.path, cause, "Upgrade rrdwrap, or use another --state-dir")
        if version < 0 or bool(version) != bool(tables):
            raise Damage("its tables are not rrdwrap's")
        return int(version)

    def _migrate(self) -> None:
        if (version := self._version()) == SCHEMA_VERSION:
            return
        if self.writable:
            self.query(f"PRAGMA page_size = {_PAGE_BYTES}")
            self._upgrade()
        elif version:
            self._use_private_copy()
            self._upgrade()
            self.query("PRAGMA query_only = ON")
        else:
            raise NoDatabase(self.path, "it is not set up yet", "Run `rrdwrap run` first")

    def _use_private_copy(self) -> None:
        """Until a run has upgraded the file, readers upgrade a copy, which goes when they close."""
        copy = sqlite3.connect("", isolation_level=None)
        self.connection.backup(copy)
        self.close()
        self._connection = copy

    def _upgrade(self) -> None:
        with self.transaction(durable=True):
            # Asked again under the lock, since another process may have got there first.
            for number in range(self._version() + 1, SCHEMA_VERSION + 1):
                for statement in _statements(MIGRATIONS / f"{number:03}"):
                    self.query(statement)
                self.query(f"PRAGMA user_version = {number}")

    def _explain(self, error: sqlite3.DatabaseError) -> FileError:
        access = f"Run as the owner of {self.folder}, or give it to this user with chown -R"
        code = _code(error)
        if code in _DAMAGED or str(error).startswith(_GARBLED):
            remedy = "The next run sets it aside and rebuilds the events from the alert log"
            return DamagedDatabase(self.path, str(error), remedy)
        remedies = {
            sqlite3.SQLITE_FULL: "Free some disk space; the next run catches up",
            sqlite3.SQLITE_IOERR: "Check its disk, which may be full; the next run catches up",
            sqlite3.SQLITE_BUSY: "Close the program that holds it",
            **dict.fromkeys(_NO_ACCESS, access),
        }
        return FileError(self.path, str(error), remedies.get(code, "Check the file and its disk"))


def _code(error: sqlite3.DatabaseError) -> int:
    return getattr(error, "sqlite_errorcode", 0) & 0xFF


def _has_content(path: str) -> bool:
    with suppress(FileNotFoundError):
        return os.path.getsize(path) > 0
    return False


def _statements(folder: Path) -> Iterator[str]:
    """One at a time, because `executescript` would end the transaction."""
    statement = ""
    for file in sorted(folder.glob("*.sql")):
        for line in file.read_text().splitlines(keepends=True):
            statement += line
            if sqlite3.complete_statement(statement):
                yield statement
                statement = ""
