"""File names as text. A name need not be UTF-8, but the database, JSON and mail must be."""

import os
import re

_ESCAPE = re.compile(rb"\\x([89a-f][0-9a-f])")


def path_text(path: str | os.PathLike[str]) -> str:
    """The name with any byte that is not UTF-8 written like `\\xe9`."""
    text = os.fspath(path)
    return text if text.isascii() else os.fsencode(text).decode("utf-8", "backslashreplace")


def os_path(path: str | os.PathLike[str]) -> str:
    """The reverse of `path_text`, for opening the file."""
    text = os.fspath(path)
    if (text.isascii() and "\\x" not in text) or os.path.lexists(text):
        return text
    raw = text.encode("utf-8", "surrogateescape")
    return os.fsdecode(_ESCAPE.sub(lambda match: bytes([int(match[1], 16)]), raw))


def source_name(path: str | os.PathLike[str]) -> str:
    """The name under which a source is recorded: absolute, with links left as typed."""
    return path_text(os.path.abspath(path))
