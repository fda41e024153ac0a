"""What Linux offers for replacing a file under a writer that neither waits nor retries."""

import ctypes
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
