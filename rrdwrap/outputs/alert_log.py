"""The alert log: one JSON line when an event opens, and one when it closes.

Lines are first committed to the database with their events, so a kill cannot lose one. The log is
opened anew by each run, so logrotate needs no signal.
"""

import glob
import gzip
import json
import os
from collections.abc import Iterator
from typing import Any, BinaryIO

from rrdwrap.errors import FileError
from rrdwrap.store import Database

LOG_NAME = "alerts.jsonl"
LOG_VERSION = 1
_UNSURE = "alert_log_unsure"


def write_alert_log(database: Database) -> None:
    """Move the queued lines to the log, each exactly once."""
    if not database.query("SELECT 1 FROM unlogged LIMIT 1"):
        return
    logged = set()
    if database.get(_UNSURE):  # the last attempt stopped somewhere
        logged = {(line["id"], line["type"]) for line in read_alert_logs(database.folder)}
    with database.transaction(durable=True):
        database.set(_UNSURE, 1)
    queued = database.connection.execute(
        "SELECT id, type, event FROM unlogged ORDER BY at, type = 'close', id"
    )
    path = os.path.join(database.folder, LOG_NAME)
    try:
        descriptor = os.open(path, os.O_RDWR | os.O_APPEND | os.O_CREAT | os.O_NOFOLLOW, 0o644)
        with open(descriptor, "r+b") as log:
            _drop_partial_line(log)
            for identifier, change, event in queued:
                if (identifier, change) not in logged:
                    line = {"version": LOG_VERSION, "type": change, **json.loads(event)}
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
    for path in sorted(glob.glob(os.path.join(glob.escape(state_dir), LOG_NAME + "*"))):
        try:
            with gzip.open(path) if path.endswith(".gz") else open(path, "rb") as log:
                for text in log:
                    if line := _parse(path, text):
                        yield line
        except (EOFError, gzip.BadGzipFile):  # logrotate is still compressing it
            continue
        except OSError as error:
            raise FileError.from_os_error(path, error) from None


def _parse(path: str, text: bytes) -> dict[str, Any] | None:
    try:
        line = json.loads(text) if text.endswith(b"\n") else None
    except ValueError:
        return None
    if not (isinstance(line, dict) and isinstance(line.get("version"), int)):
        return None
    if line["version"] > LOG_VERSION:
        cause = f"its format {line['version']} is newer than this rrdwrap's {LOG_VERSION}"
        raise FileError(path, cause, "Upgrade rrdwrap")
    return line if {"id", "type"} <= line.keys() else None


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
