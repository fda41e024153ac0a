"""The alert log: a JSON line when an event opens, when it closes and, if asked for, as it worsens.

Lines are first committed to the database with their events, so a kill cannot lose one. The log is
opened anew by each run, so logrotate needs no signal.
"""

import glob
import gzip
import json
import os
import zlib
from collections.abc import Iterator
from contextlib import suppress
from itertools import starmap
from typing import Any, BinaryIO

from rrdwrap.errors import FileError
from rrdwrap.files.safe import open_existing, open_own
from rrdwrap.store import Database

LOG_NAME = "alerts.jsonl"
LOG_VERSION = 1
_LAST_LINE_BYTES = 1 << 16
_LONGEST_LINE = 1 << 20
_UNSURE = "alert_log_unsure"


def write_alert_log(database: Database) -> None:
    """Move the queued lines to the log, each exactly once."""
    path = os.path.join(database.folder, LOG_NAME)
    _refuse_newer(path)
    if not database.query("SELECT 1 FROM unlogged LIMIT 1"):
        return
    logged = set()
    if database.get(_UNSURE):  # the last attempt stopped somewhere
        rows = database.query("SELECT type, event FROM unlogged")
        waiting = {_identity(_line(*row)) for row in rows}
        logged = waiting.intersection(map(_identity, read_alert_logs(database.folder)))
    with database.transaction(durable=True):
        database.set(_UNSURE, 1)
    queued = database.connection.execute(
        "SELECT type, event FROM unlogged ORDER BY at, type = 'close', id, rowid"
    )
    try:
        descriptor = open_own(path, os.O_RDWR | os.O_APPEND)
        with open(descriptor, "r+b") as log:
            _drop_partial_line(log)
            for line in starmap(_line, queued):
                if _identity(line) not in logged:
                    log.write(json.dumps(line).encode() + b"\n")
            log.flush()
            os.fsync(descriptor)
    except OSError as error:
        raise FileError.from_os_error(path, error) from None
    finally:
        queued.close()
    with database.transaction():
        database.query("DELETE FROM unlogged")
        database.set(_UNSURE, 0)


def read_alert_logs(state_dir: str) -> Iterator[dict[str, Any]]:
    """Every whole line of the log and its rotated copies, in no particular order."""
    for path in log_files(state_dir):
        try:
            with _reading(path) as file:
                log = gzip.GzipFile(fileobj=file) if path.endswith(".gz") else file
                while text := log.readline(_LONGEST_LINE):
                    if line := _parse(path, text):
                        yield line
        except (EOFError, gzip.BadGzipFile, zlib.error, FileNotFoundError):
            continue  # logrotate is at work on it
        except OSError as error:
            raise FileError.from_os_error(path, error) from None


def log_files(state_dir: str) -> list[str]:
    """The log and its rotated copies."""
    paths = glob.glob(os.path.join(glob.escape(state_dir), LOG_NAME + "*"))
    return sorted(filter(os.path.isfile, paths))


def _line(change: str, event: str) -> dict[str, Any]:
    return {"version": LOG_VERSION, "type": change, **json.loads(event)}


def _identity(line: dict[str, Any]) -> tuple[str, str, str]:
    """An event has an update for each severity that it rises to."""
    return line["id"], line["type"], str(line.get("severity")) * (line["type"] == "update")


def _reading(path: str) -> BinaryIO:
    return open(open_existing(path, os.O_RDONLY | os.O_NONBLOCK), "rb")


def _refuse_newer(path: str) -> None:
    """Go by the last line. Whatever else is wrong with the log shows when it is written."""
    if os.path.isfile(path):
        with suppress(OSError), _reading(path) as log:
            log.seek(max(0, log.seek(0, os.SEEK_END) - _LAST_LINE_BYTES))
            for text in log.readlines()[-1:]:
                _parse(path, text)


def _parse(path: str, text: bytes) -> dict[str, Any] | None:
    try:
        line = json.loads(text) if text.endswith(b"\n") else None
    except (ValueError, RecursionError):
        return None
    if not (isinstance(line, dict) and isinstance(line.get("version"), int)):
        return None
    if line["version"] > LOG_VERSION:
        cause = f"its format {line['version']} is newer than this rrdwrap's {LOG_VERSION}"
        raise FileError(path, cause, "Upgrade rrdwrap")
    return line if all(isinstance(line.get(key), str) for key in ("id", "type")) else None


def _drop_partial_line(log: BinaryIO) -> None:
    """A kill or a full disk can leave half a line, which is still queued."""
    size = end = log.seek(0, os.SEEK_END)
    while end:
        start = log.seek(max(0, end - 4096))
        newline = log.read(end - start).rfind(b"\n")
        end = start + newline + 1
        if newline >= 0:
            break
    if end < size:
        log.truncate(end)
    log.seek(end)
