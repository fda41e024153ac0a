"""A disk that fills up in the middle of a write."""

import errno
import os


def fill_the_disk(monkeypatch, room):
    """Writes fail after `room` bytes."""
    real = os.pwrite

    def pwrite(descriptor, data, offset):
        nonlocal room
        if not room:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        written = real(descriptor, data[:room], offset)
        room -= written
        return written

    monkeypatch.setattr(os, "pwrite", pwrite)
