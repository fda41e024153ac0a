"""Finds where a file really lies, so that no link can lead a write astray."""

import errno
import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from rrdwrap.errors import FileError
from rrdwrap.paths import os_path

_MOST_LINKS = 40
_STEP = os.O_PATH | os.O_NOFOLLOW


class Place(NamedTuple):
    """An open folder, and a name in it that was not a link."""

    folder: int
    name: str


@contextmanager
def located(path: str) -> Iterator[Place]:
    """Walk an absolute path a name at a time. Errors in the block become FileError for `path`.

    Root follows only the links that no other user can have planted.
    """
    names = os_path(path).split("/")
    folder, links = os.open("/", _STEP), 0
    try:
        while True:
            name = names.pop(0) or "."
            status = os.stat(name, dir_fd=folder, follow_symlinks=False)
            if stat.S_ISLNK(status.st_mode):
                if (links := links + 1) > _MOST_LINKS:
                    raise OSError(errno.ELOOP, os.strerror(errno.ELOOP))
                if not os.geteuid() and _open_to_others(os.fstat(folder), status):
                    cause = f"{name} is a link that another user could have planted"
                    raise FileError(path, cause, "Name the real file, or run as its owner")
                target = os.readlink(name, dir_fd=folder)
                names = target.split("/") + names
                name = "/" if target.startswith("/") else "."
            elif not names:
                break
            outer, folder = folder, os.open(name, _STEP | os.O_DIRECTORY, dir_fd=folder)
            os.close(outer)
        yield Place(folder, name)
    except OSError as error:
        raise FileError.from_os_error(path, error) from None
    except FileError as error:
        if os.path.isabs(error.path):
            raise
        raise FileError(path, error.cause, error.remedy) from None
    finally:
        os.close(folder)


def _open_to_others(folder: os.stat_result, link: os.stat_result) -> bool:
    shared = folder.st_mode & (stat.S_IWGRP | stat.S_IWOTH)
    # In a sticky folder such as /tmp, nobody else can replace a link of root's.
    guarded = folder.st_mode & stat.S_ISVTX and not link.st_uid
    return bool(folder.st_uid or (shared and not guarded))
