"""Finds the rrdcached that a poller writes through, from its command line. Nothing connects."""

import glob
import os
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import pairwise
from pathlib import Path

_DEFAULT_SOCKET = "/tmp/rrdcached.sock"


def daemon_for(sources: Sequence[str]) -> str | None:
    """The socket of a running daemon whose base folder holds a source, or lies in one."""
    folders = [Path(os.path.realpath(source)) for source in sources]
    for words in _command_lines():
        bases = [Path(os.path.realpath(base)) for base in _values(words, "-b")]
        if any(a.is_relative_to(b) or b.is_relative_to(a) for a in folders for b in bases):
            for address in _values(words, "-l") or [_DEFAULT_SOCKET]:
                path = address.removeprefix("unix:")
                if os.path.isabs(path) and Path(path).is_socket():
                    return f"unix:{path}"
    return None


def _command_lines() -> Iterator[list[str]]:
    for path in sorted(glob.glob("/proc/[0-9]*/cmdline")):
        with suppress(OSError):
            words = os.fsdecode(Path(path).read_bytes()).split("\0")
            if os.path.basename(words[0]) == "rrdcached":
                yield words


def _values(words: Sequence[str], option: str) -> list[str]:
    pairs = pairwise(words)
    return [word.removeprefix(option) or after for word, after in pairs if word.startswith(option)]
