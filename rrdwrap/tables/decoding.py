"""From a file's bytes to its lines, whatever the compression and encoding."""

import bz2
import codecs
import gzip
import io
import lzma
import sys
import zlib
from collections.abc import Callable
from typing import Any

from rrdwrap.errors import FileError, UsageError
from rrdwrap.files.names import os_path

MOST_BYTES = 128 * 2**20
MOST_LINES = 3_000_000
LONGEST_LINE = 2**20

_COMPRESSIONS: dict[bytes, Callable[[io.BytesIO], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh91AY&SY": bz2.open,
    b"\xfd7zXZ\0": lzma.open,
}
_OTHER_FORMATS = {
    b"PK\x03\x04": "a workbook or a zip archive",
    b"\xd0\xcf\x11\xe0": "an Excel workbook",
    b"RRD\0": "an RRD file already",
}
# UTF-32's little-endian mark begins with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_STRAY_BYTES = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)
}
_SAVE_AS_TEXT = "Save the table as CSV or plain text"


def read_lines(path: str, encoding: str | None, notes: list[str]) -> list[str]:
    """The path `-` is standard input. Raises FileError."""
    text = _decode(path, _read_bytes(path), encoding, notes)
    if "\0" in text:
        raise FileError(path, "it is not text", _SAVE_AS_TEXT)
    # Files that were joined have a byte-order mark at each seam.
    text = text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    if text.count("\n") > MOST_LINES:
        raise FileError(path, f"it has over {MOST_LINES:,} lines", "Split it")
    lines = text.split("\n")
    if max(map(len, lines)) > LONGEST_LINE:
        raise FileError(path, f"it has a line of over {LONGEST_LINE:,} characters", _SAVE_AS_TEXT)
    return lines


def _read_bytes(path: str) -> bytes:
    try:
        if path == "-":
            data = sys.stdin.buffer.read(MOST_BYTES + 1)
        else:
            with open(os_path(path), "rb") as file:
                data = file.read(MOST_BYTES + 1)
    except OSError as error:
        raise FileError.from_os_error(path, error) from None
    for magic, unpack in _COMPRESSIONS.items():
        if data.startswith(magic) and len(data) <= MOST_BYTES:
            try:
                with unpack(io.BytesIO(data)) as file:
                    data = file.read(MOST_BYTES + 1)
            except (OSError, EOFError, zlib.error, lzma.LZMAError):
                cause = "the compressed data is damaged or cut short"
                raise FileError(path, cause, "Copy or compress it again") from None
    if len(data) > MOST_BYTES:
        raise FileError(path, f"it holds over {MOST_BYTES >> 20} MiB of text", "Split it")
    for magic, kind in _OTHER_FORMATS.items():
        if data.startswith(magic):
            raise FileError(path, f"it is {kind}", _SAVE_AS_TEXT)
    return data


def _decode(path: str, data: bytes, encoding: str | None, notes: list[str]) -> str:
    chosen = encoding or _declared(data)
    try:
        return data.decode(chosen or "utf-8")
    except LookupError:
        raise UsageError(f"there is no encoding {encoding!r}. Write it like cp1251") from None
    except UnicodeError:
        if chosen:
            raise FileError(path, f"it is not valid {chosen}", "Save it as UTF-8") from None
    notes.append("it is not UTF-8, so it was read as Windows-1252. --encoding names another")
    return data.decode("utf-8", "surrogateescape").translate(_STRAY_BYTES)


def _declared(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # UTF-16 without a mark: digits and separators leave every other byte zero.
    even, odd = data[0:400:2], data[1:400:2]
    if 2 * odd.count(0) > len(odd) and not even.count(0):
        return "utf-16-le"
    if 2 * even.count(0) > len(even) and not odd.count(0):
        return "utf-16-be"
    return None
