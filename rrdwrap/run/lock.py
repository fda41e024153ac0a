"""One run at a time in a state folder. The kernel frees the lock however its holder ends."""

import fcntl
import os
from collections.abc import Iterator
from contextlib import contextmanager

from rrdwrap.errors import FileError

LOCK_NAME = "run.lock"


@contextmanager
def run_lock(state_dir: str, wait: bool = False) -> Iterator[bool]:
    """Yields whether the lock was taken."""
    path = os.path.join(state_dir, LOCK_NAME)
    try:
        os.makedirs(state_dir, exist_ok=True)
        descriptor = os.open(path, os.O_RDONLY | os.O_CREAT | os.O_NOFOLLOW, 0o644)
    except OSError as error:
        remedy = "Give this user the state folder with chown -R, or name another with --state-dir"
        raise FileError(error.filename, os.strerror(error.errno or 0).lower(), remedy) from None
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
