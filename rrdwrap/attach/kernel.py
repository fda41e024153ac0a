"""What Linux offers for replacing a file under a writer that neither waits nor retries."""

import ctypes
import fcntl
import os
import select
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_IN_DELETE_SELF = 0x400
_PAUSE = 0.0002


def patiently(attempt: Callable[[], object], seconds: float) -> bool:
    """Repeat a call while it would block. Returns whether it went through."""
    deadline = time.monotonic() + seconds
    while True:
        try:
            attempt()
            return True
        except BlockingIOError:
            if time.monotonic() > deadline:
                return False
            time.sleep(_PAUSE)


def set_lease(descriptor: int, kind: int) -> None:
    """A write lease is granted only while nobody else has the file open. Whoever opens it then
    waits in the kernel until the lease ends, where a lock would make librrd give up.
    """
    try:
        fcntl.fcntl(descriptor, fcntl.F_SETLEASE, kind)
    except PermissionError:
        if os.geteuid():
            raise
        # Root in a container lacks CAP_LEASE, but may act as the owner.
        os.seteuid(os.fstat(descriptor).st_uid)
        try:
            fcntl.fcntl(descriptor, fcntl.F_SETLEASE, kind)
        finally:
            os.seteuid(0)


@contextmanager
def watch_release(descriptor: int) -> Iterator[Callable[[float], object]]:
    """Gives a call that waits, for at most some seconds, until the file's last name is gone and
    no process still holds the file by that name, not even half-way through open().

    `descriptor` must have been opened by another name. Without inotify, it waits the full time.
    """
    libc = ctypes.CDLL(None)
    watcher = libc.inotify_init1(os.O_CLOEXEC)
    if watcher < 0:
        yield time.sleep
        return
    try:
        libc.inotify_add_watch(watcher, f"/proc/self/fd/{descriptor}".encode(), _IN_DELETE_SELF)
        events = select.poll()
        events.register(watcher, select.POLLIN)
        yield lambda seconds: events.poll(1000 * seconds)
    finally:
        os.close(watcher)
