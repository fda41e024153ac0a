"""Reads local RRD files without locking them.

librrd locks a file to read it, and a poller that meets the lock drops its sample. So we read the
bytes ourselves, and make sure afterwards that no update tore the read.
"""

import errno
import os
import time

from rrdwrap.errors import FileError
from rrdwrap.files.names import os_path, path_text
from rrdwrap.files.safe import open_existing
from rrdwrap.rrd.layout import FormatError, Layout
from rrdwrap.rrd.loops.ring_reader import RingReader
from rrdwrap.rrd.model import Header, Rrd

_LEASE_TRIES, _LEASE_PAUSE = 400, 0.005
# Spares the disk a write for each file read. Only root and a file's owner may ask for it.
_no_atime = os.O_NOATIME


def open_rrd(path: str | os.PathLike[str]) -> "RrdFile":
    """Open a file of any RRD version, word size, byte order and alignment. Raises FileError."""
    return RrdFile(path)


def open_descriptor(path: str, flags: int, folder: int | None = None) -> int:
    """Raises OSError, or FileError for a planted link."""
    global _no_atime
    # Without O_NONBLOCK, opening a FIFO would wait for ever.
    flags |= os.O_NONBLOCK | os.O_NOCTTY
    tries = _LEASE_TRIES
    while True:
        try:
            if folder is None:
                return open_existing(path, flags | _no_atime)
            return os.open(path, flags, dir_fd=folder)
        except BlockingIOError:  # `attach` holds a lease on it for a moment
            if not (tries := tries - 1):
                raise
            time.sleep(_LEASE_PAUSE)
        except PermissionError as error:
            if error.errno != errno.EPERM or not _no_atime:
                raise
            _no_atime = 0


class RrdFile(RingReader, Rrd):
    """A local RRD file. A relative path starts from the open `folder`, if there is one."""

    header: Header
    layout: Layout
    last_update: int

    def __init__(
        self, path: str | os.PathLike[str], flags: int = os.O_RDONLY, folder: int | None = None
    ) -> None:
        self.path = path_text(path)
        try:
            self.descriptor = open_descriptor(os_path(path), flags, folder)
        except OSError as error:
            raise FileError.from_os_error(self.path, error) from None
        try:
            self.read_header()
        except BaseException as error:
            self.close()
            if isinstance(error, FormatError):
                raise FileError(self.path, *error.args) from None
            raise
