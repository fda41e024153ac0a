"""What Linux offers for replacing a file under a writer that neither waits nor retries."""

import ctypes
import fcntl
import os
import pickle
import select
import signal
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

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


def shielded(work: Callable[[], None]) -> None:
    """Call `work` in a child, which signals to us or to our process group do not interrupt."""
    reading, writing = os.pipe()
    child = os.fork()
    if not child:
        try:
            os.close(reading)
            signal.pthread_sigmask(signal.SIG_BLOCK, signal.valid_signals())
            os.setsid()
            outcome = None
            try:
                work()
            except Exception as error:
                outcome = error
            os.write(writing, pickle.dumps(outcome))
        finally:
            os._exit(0)
    os.close(writing)
    with open(reading, "rb") as pipe:
        answer = pipe.read()
    with suppress(ChildProcessError):  # SIGCHLD is being ignored
        os.waitpid(child, 0)
    if not answer:
        raise ChildProcessError("the process that was copying it died")
    if failure := pickle.loads(answer):
        raise failure
