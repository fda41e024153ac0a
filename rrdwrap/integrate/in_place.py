"""Rewrites a configuration file that lies among a poller's own, in a folder closed to the job.

A poller may stop at half a line. A draft cannot be renamed into that folder, and a link to a folder
of ours could come to lead nowhere, at which a poller stops too.
"""

import errno
import fcntl
import os
import signal

from rrdwrap.errors import FileError
from rrdwrap.files.lease import set_lease
from rrdwrap.files.safe import located
from rrdwrap.systems.integrating import MARK

_MARK_WITHIN = 200


def has_mark(descriptor: int) -> bool:
    """Whether the file is ours, or what is left of ours after a rewrite was cut short."""
    start, mark = os.pread(descriptor, _MARK_WITHIN, 0), MARK.encode()
    return mark in start or (b"# " + mark).startswith(start)


def rewrite(path: str, text: bytes) -> bool:
    """Returns False if somebody has the file open. Raises FileError.

    In `text`, `#` begins a comment, and the first line is one that begins with the mark.
    """
    with located(path, follow=False) as (folder, name):
        try:
            descriptor = os.open(name, os.O_RDWR | os.O_NOFOLLOW | os.O_NONBLOCK, dir_fd=folder)
        except BlockingIOError:
            return False
        except OSError as error:
            remedy = "Run `rrdwrap integrate` again with --write, or with --remove"
            if error.errno == errno.EROFS:
                remedy = "Under systemd, add it to the unit's ReadWritePaths"
            raise FileError(path, os.strerror(error.errno or 0).lower(), remedy) from None
        try:
            if not has_mark(descriptor):
                raise FileError(path, "rrdwrap did not write it", "Move it away")
            if os.pread(descriptor, len(text) + 1, 0) == text:
                os.utime(descriptor)
            elif _hold_off_readers(path, descriptor):
                _write_whole_lines(descriptor, text)
            else:
                return False
        finally:
            os.close(descriptor)
    return True


def _hold_off_readers(path: str, descriptor: int) -> bool:
    # A lease's holder is told of each reader by a signal, and the usual one would end the process.
    fcntl.fcntl(descriptor, fcntl.F_SETSIG, signal.SIGURG)
    try:
        set_lease(descriptor, fcntl.F_WRLCK)
    except BlockingIOError:
        return False
    except OSError:
        remedy = "Keep it on a local file system, and run the job as the file's owner"
        raise FileError(path, "it cannot be locked against its readers", remedy) from None
    return True


def _write_whole_lines(descriptor: int, text: bytes) -> None:
    """Wherever a kill or a full disk cuts this short, each line is whole or part of a comment."""
    os.ftruncate(descriptor, 0)
    for version in (text.replace(b"\n", b"#"), text):
        written = 0
        while written < len(version):
            written += os.pwrite(descriptor, version[written:], written)
