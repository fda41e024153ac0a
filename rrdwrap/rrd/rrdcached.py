"""A connection to rrdcached. librrd's own client has no timeout, so a hung daemon would hang us."""

import os
import re
import socket
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import BinaryIO, TypeVar

from rrdwrap.errors import FileError, UsageError

T = TypeVar("T")

DEFAULT_PORT = 42217
TIMEOUT = 10
# It builds a listing in silence, in a time that grows with the square of a folder's size.
LIST_TIMEOUT = 600
# A daemon that has failed is left alone for this long, or every file would wait for the timeout.
RETRY_AFTER = 120
_LONGEST_COMMAND, _LONGEST_LINE = 4095, 1 << 16
_HOST_AND_PORT = re.compile(r"(?:\[([\w:.%-]+)\]|([\w.-]+))(?::(\d{1,5}))?|([\da-fA-F:.]+)", re.A)
_STATUS = re.compile(rb"(-?\d{1,9}) (.*)\n")
_REMEDY = "Check that it is running, and the address in --daemon or RRDCACHED_ADDRESS"


class DaemonError(FileError):
    """The daemon cannot be used at all. Every file gets the same text, so it is shown once."""


class Refusal(Exception):
    """The daemon's own words about one command."""

    @property
    def is_forbidden_command(self) -> bool:
        """Whether the socket's -P option leaves the command out."""
        return str(self) == "Permission denied."

    @property
    def is_unknown_command(self) -> bool:
        """Whether the daemon is too old to have it."""
        return str(self).startswith("Unknown command")


def parse_address(address: str) -> str | tuple[str, int]:
    """A socket's path, or a host and a port. Raises UsageError."""
    if address.startswith(("unix:", "/")):
        return address.removeprefix("unix:")
    match = _HOST_AND_PORT.fullmatch(address)
    if not match or not 0 < (port := int(match[3] or DEFAULT_PORT)) < 1 << 16:
        raise UsageError(
            f"{address!r} is not an rrdcached address. Write unix:/run/rrdcached.sock or HOST:PORT"
        )
    return match[1] or match[2] or match[4], port


def read_lines(stream: BinaryIO, count: int) -> list[str]:
    return [os.fsdecode(_read_line(stream)[:-1]) for _ in range(count)]


def _read_line(stream: BinaryIO) -> bytes:
    line = stream.readline(_LONGEST_LINE)
    if not line.endswith(b"\n"):
        raise ValueError(line) if len(line) == _LONGEST_LINE else ConnectionResetError()
    return line


class Daemon:
    """Connects on first use, and again in each forked process."""

    def __init__(self, address: str) -> None:
        self.address, self._target = address, parse_address(address)
        self.reported = False
        """Whether its failure has been reported, so that local files may be read without it."""
        self._failure: tuple[str, float] | None = None
        self._has_answered = False
        self._connection: tuple[socket.socket, BinaryIO, int] | None = None
        self._lock = threading.Lock()

    def error(self, cause: str, remedy: str = _REMEDY) -> DaemonError:
        return DaemonError(f"rrdcached at {self.address}", cause, remedy)

    def forbids(self, command: str) -> DaemonError:
        return self.error(f"its socket does not allow {command}", f"Add {command} to its -P option")

    def check(self) -> None:
        """Start afresh, and see that it answers. Raises DaemonError."""
        self.reported, self._failure, self._has_answered = False, None, False
        try:
            self.ask("HELP", "QUIT")  # no socket can forbid this
        except Refusal:
            raise self.error("what answers is not rrdcached") from None
        finally:
            self.close()

    def ask(self, *words: str) -> tuple[str, list[str]]:
        """The text of the status line, and the lines that follow. Raises Refusal, DaemonError."""
        return self.exchange(words, read_lines)

    def exchange(self, words: tuple[str, ...], read: Callable[[BinaryIO, int], T]) -> tuple[str, T]:
        """Like `ask`. `read` takes the rest of the reply, given the number of its lines."""
        command = b" ".join(re.sub(rb"[\\ ]", rb"\\\g<0>", os.fsencode(word)) for word in words)
        if b"\n" in command or len(command) >= _LONGEST_COMMAND:
            raise Refusal("it takes no name that has a line break, or is this long")
        with self._lock:
            if self._failure and time.monotonic() < self._failure[1]:
                raise self.error(self._failure[0])
            try:
                try:
                    return self._converse(command, read)
                except ConnectionError:  # it may have been restarted since we last used it
                    self.close()
                    return self._converse(command, read)
            except (OSError, ValueError) as error:
                self.close()
                self._failure = self._cause(error), time.monotonic() + RETRY_AFTER
                raise self.error(self._failure[0]) from None

    def close(self) -> None:
        if self._connection:
            self._connection[1].close()
            self._connection[0].close()
            self._connection = None

    def _converse(self, command: bytes, read: Callable[[BinaryIO, int], T]) -> tuple[str, T]:
        if not self._connection or self._connection[2] != os.getpid():
            self.close()
            link = self._connect()
            self._connection = link, link.makefile("rb"), os.getpid()
        link, stream, _ = self._connection
        link.settimeout(LIST_TIMEOUT if command.startswith(b"LIST ") else TIMEOUT)
        link.sendall(command + b"\n")
        if not (status := _STATUS.fullmatch(_read_line(stream))):
            raise ValueError
        self._has_answered = True
        if int(status[1]) < 0:
            raise Refusal(os.fsdecode(status[2]))
        return os.fsdecode(status[2]), read(stream, int(status[1]))

    def _connect(self) -> socket.socket:
        if isinstance(self._target, tuple):
            return socket.create_connection(self._target, TIMEOUT)
        link = socket.socket(socket.AF_UNIX)
        try:
            link.settimeout(TIMEOUT)
            link.connect(self._target)
        except OSError:
            link.close()
            raise
        return link

    def _cause(self, error: Exception) -> str:
        if self._has_answered:  # each worker may see its end differently
            return "it stopped answering"
        if isinstance(error, TimeoutError):
            return f"it did not answer within {TIMEOUT} s"
        if isinstance(error, OSError):
            return (error.strerror or str(error) or "it closed the connection").lower()
        return "what answers is not rrdcached"

    def flush(self, path: str) -> str:
        """Have a local file written, if values are waiting. Returns the newest of them, if known.

        The daemon knows a file by the name that the poller used, which librrd makes a real path.
        """
        newest = ""
        for name in dict.fromkeys((os.path.realpath(path), path)):
            try:
                pending = self.ask("PENDING", name)[1]
            except Refusal as refusal:
                pending = [""] if refusal.is_forbidden_command else []
            if pending:
                newest = pending[-1]
                self.flush_name(name)
        return newest

    def flush_name(self, name: str) -> None:
        """A name that it cannot write, as outside its base, has nothing waiting either."""
        try:
            self.ask("FLUSH", name)
        except Refusal as refusal:
            if refusal.is_forbidden_command:
                raise self.forbids("FLUSH") from None


_daemons: dict[str, Daemon] = {}


def daemon_at(address: str) -> Daemon:
    """The one connection that this process has to an address."""
    with suppress(KeyError):
        return _daemons[address]
    return _daemons.setdefault(address, Daemon(address))
