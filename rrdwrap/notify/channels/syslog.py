"""One line to syslog: the C library's form on a local socket, and RFC 5424 over a network."""

import errno
import os
import socket
import syslog
from datetime import UTC, datetime
from urllib.parse import urlsplit

from rrdwrap.config import Config
from rrdwrap.config.notify import Channel
from rrdwrap.incidents.message import Message
from rrdwrap.wording.text import describe_event

_PORT = 514
# With the header and the id, this stays within the 1,024 bytes that every syslog daemon takes.
_LONGEST_TEXT = 800


def send(message: Message, channel: Channel, config: Config) -> None:
    # Parsers tell an opening from a closing by this level and by the first word.
    severity = syslog.LOG_WARNING if message.is_alarm else syslog.LOG_NOTICE
    priority = getattr(syslog, f"LOG_{channel.facility.upper()}") | severity
    parts = [_subject(message), message.url]
    if message.events and message.type != "digest":  # a subject has no figures
        parts.append(describe_event(message.events[0], config.zone))
    words = " | ".join(filter(None, parts)).encode()[:_LONGEST_TEXT].decode(errors="ignore")
    text = f"{words} (id {message.id})"
    if channel.address.startswith("/"):
        now = datetime.now()
        _to_socket(channel.address, f"<{priority}>{now:%b %e %T} rrdwrap[{os.getpid()}]: {text}")
    else:
        stamp = datetime.now(UTC).isoformat(timespec="seconds")
        header = f"<{priority}>1 {stamp} {message.host} rrdwrap - {message.type} -"
        _to_network(channel.address, f"{header} {text}")


def _subject(message: Message) -> str:
    if message.is_alarm:
        return f"{'Storm' if len(message.incidents) > 1 else 'Alert'}: {message.title}"
    if message.type != "close":
        return message.title
    for word in ("RECOVERED ", "NEW NORMAL "):
        if message.title.startswith(word):
            return message.title.replace(word, f"{word.strip().capitalize()}: ", 1)
    is_lost = all(e.kind in ("gap", "stale") and e.outcome == "adopted" for e in message.events)
    word = "No longer expected back" if message.events and is_lost else "Ended"
    return f"{word}: {message.title.removeprefix('CLOSED ')}"


def _to_socket(path: str, line: str) -> None:
    try:
        _write(socket.AF_UNIX, socket.SOCK_DGRAM, path, line)
    except OSError as error:
        if error.errno != errno.EPROTOTYPE:
            raise
        _write(socket.AF_UNIX, socket.SOCK_STREAM, path, f"{line}\n")


def _write(family: int, kind: int, address: str, line: str) -> None:
    with socket.socket(family, kind) as connection:
        connection.connect(address)
        connection.sendall(line.encode())


def _to_network(address: str, line: str) -> None:
    parts = urlsplit(address)
    place = parts.hostname, parts.port or _PORT
    if parts.scheme == "tcp":
        with socket.create_connection(place) as connection:
            connection.sendall(f"{line}\n".encode())
        return
    *others, last = socket.getaddrinfo(*place, type=socket.SOCK_DGRAM)
    for found in (*others, last):
        try:
            with socket.socket(*found[:3]) as connection:
                connection.connect(found[4])
                connection.send(line.encode())
                _wait_for_refusal(connection)
            return
        except OSError:
            if found is last:
                raise


def _wait_for_refusal(connection: socket.socket) -> None:
    """UDP has no receipt, but a host with nothing on the port usually says so at once."""
    connection.settimeout(0.1)
    try:
        connection.recv(1)
    except TimeoutError:
        return
