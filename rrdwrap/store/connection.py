"""Opens an SQLite file, without being led through a link that another user has planted."""

import os
import sqlite3
import stat
from pathlib import Path

from rrdwrap.errors import FileError
from rrdwrap.files.safe import located

BUSY_SECONDS = 60
_FIRST_TO_REFUSE_LINKS = (3, 31)


def connect(path: str, options: str) -> sqlite3.Connection:
    """Open a file that exists."""
    with located(path) as place:
        status = os.stat(place.name, dir_fd=place.folder, follow_symlinks=False)
    if not stat.S_ISREG(status.st_mode):
        raise FileError(path, "this is not a regular file", "Remove it")
    if sqlite3.sqlite_version_info < _FIRST_TO_REFUSE_LINKS:
        for journal in filter(
            os.path.islink, (f"{path}-{end}" for end in ("wal", "shm", "journal"))
        ):
            raise FileError(
                journal, "this is a link, which SQLite would write through", "Remove it"
            )
    address = f"{Path(path).as_uri()}?{options}"
    connection = sqlite3.connect(address, BUSY_SECONDS, isolation_level=None, uri=True)
    if not os.geteuid():
        # SQLite resolves links itself, so see that none was planted since we looked.
        connection.text_factory = os.fsdecode
        opened = connection.execute("PRAGMA database_list").fetchone()[2]
        connection.text_factory = str
        if not os.path.samestat(status, os.lstat(opened)):
            connection.close()
            raise FileError(path, "it was replaced while being opened", "Try again")
    return connection
