"""Calls in a process of their own: to time out a DNS query or librrd, or to outlive a kill."""

import gc
import os
import pickle
import signal
from collections.abc import Callable
from contextlib import suppress
from typing import Generic, NoReturn, TypeVar

T = TypeVar("T")


class Forked(Generic[T]):
    """Starts `function` at once. Close any database first.

    The kernel ends it after `seconds`, unless that is 0. If it is `shielded`, it has no time
    limit, and signals to us or to our process group do not interrupt it.
    """

    def __init__(
        self, function: Callable[[], T], seconds: float = 0, *, shielded: bool = False
    ) -> None:
        self._reader, writer = os.pipe()
        self._process = os.fork()
        if not self._process:
            os.close(self._reader)
            _work(function, seconds, shielded, writer)
        os.close(writer)

    def result(self) -> T:
        """Wait, and return or raise what it did. Raises TimeoutError or ChildProcessError."""
        with open(self._reader, "rb") as pipe:
            reply = pipe.read()
        status = 0
        with suppress(ChildProcessError):  # SIGCHLD is being ignored
            status = os.waitstatus_to_exitcode(os.waitpid(self._process, 0)[1])
        if status == -signal.SIGALRM:
            raise TimeoutError
        if status or not reply:
            raise ChildProcessError(0, f"its process died, with status {status}")
        value: T
        value, error = pickle.loads(reply)
        if error is not None:
            raise error
        return value


def _work(function: Callable[[], object], seconds: float, shielded: bool, writer: int) -> NoReturn:
    status = 1
    try:
        gc.freeze()  # the parent's garbage may hold descriptors whose numbers are ours by now
        if shielded:
            signal.pthread_sigmask(signal.SIG_BLOCK, signal.valid_signals())
            os.setsid()
        else:
            for number in (signal.SIGALRM, signal.SIGTERM):
                signal.signal(number, signal.SIG_DFL)
            signal.pthread_sigmask(signal.SIG_SETMASK, ())
            signal.setitimer(signal.ITIMER_REAL, seconds)
        reply: tuple[object, Exception | None]
        try:
            reply = function(), None
        except Exception as error:
            # Dask makes pickle follow these, which can lead round in a circle.
            error.__cause__ = error.__context__ = None
            reply = None, error
        signal.setitimer(signal.ITIMER_REAL, 0)
        with open(writer, "wb") as pipe:
            pickle.dump(reply, pipe)
        status = 0
    except BaseException as error:  # its words may hold a secret
        cause = f"{type(error).__name__} {getattr(error, 'errno', '')}"
        os.write(2, f"rrdwrap: a process failed: {cause}\n".encode())
    finally:
        os._exit(status)
