"""What Linux offers for replacing a file under a writer that neither waits nor retries."""

import ctypes
import os
import select
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_IN_DELETE_SELF = 0x400
_PAUSE = 0.0002


def wait_until(holds: Callable[[], bool], seconds: float) -> bool:
    """Returns whether it came true in time."""
    deadline = time.monotonic() + seconds
    while not holds():
        if time.monotonic() > deadline:
            return False
        time.sleep(_PAUSE)
    return True


def patiently(attempt: Callable[[], object], seconds: float) -> bool:
    """Repeat a call while it would block. Returns whether it went through."""

    def goes_through() -> bool:
        try:
            attempt()
        except BlockingIOError:
            return False
        return True

    return wait_until(goes_through, seconds)


@contextmanager
def watch_release(descriptor: int) -> Iterator[Callable[[], bool]]:
    """Gives a call that says whether the file's last name is gone and no process still holds the
    file by that name, not even half-way through open().

    `descriptor` must have been opened by another name. The answer is always no without inotify,
    and on kernels that report nothing until `descriptor` is closed too, as a 6.18 did.
    """
    libc = ctypes.CDLL(None)
    watcher = libc.inotify_init1(os.O_CLOEXEC)
    if watcher < 0:
        yield lambda: False
        return
    try:
        libc.inotify_add_watch(watcher, f"/proc/self/fd/{descriptor}".encode(), _IN_DELETE_SELF)
        events = select.poll()
        events.register(watcher, select.POLLIN)
        yield lambda: bool(events.poll(0))
    finally:
        os.close(watcher)
