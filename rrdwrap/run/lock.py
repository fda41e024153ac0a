"""One run at a time in a state folder. The kernel frees the lock however its holder ends."""

import fcntl
import os
from collections.abc import Iterator
from contextlib import contextmanager

from rrdwrap.errors import FileError
from rrdwrap.files.safe import open_own

LOCK_NAME = "run.lock"


@contextmanager
def run_lock(state_dir: str, wait: bool = False) -> Iterator[bool]:
    """Yields whether the lock was taken."""
    try:
        descriptor = open_own(os.path.join(state_dir, LOCK_NAME), os.O_RDONLY)
    except FileError as error:
        if os.access(state_dir, os.W_OK) and not os.geteuid():
            raise
        remedy = "Give this user the state folder with chown -R, or name another with --state-dir"
        raise FileError(error.path, error.cause, remedy) from None
    try:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
        except BlockingIOError:
            taken = False
        else:
            taken = True
        yield taken
    finally:
        os.close(descriptor)
