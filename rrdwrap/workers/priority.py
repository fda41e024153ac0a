"""How our processes share the host with its poller."""

import ctypes
import os
from contextlib import suppress

NICENESS = 10
_IOPRIO_SET = {("x86_64", 8): 251, ("aarch64", 8): 30, ("i686", 4): 289, ("armv7l", 4): 314}
_IOPRIO_GET_OFFSET, _THIS_PROCESS, _CLASS_SHIFT = 1, (1, 0), 13
# The last place among ordinary processes. The idle class could starve for good on a busy disk.
_LOW_IO = 2 << _CLASS_SHIFT | 7
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3


def lower_priority() -> None:
    """Give way to others at the processor and at the disk. A priority that is lower yet stays."""
    with suppress(OSError):
        os.nice(max(0, NICENESS - os.nice(0)))
    # A 32-bit program on a 64-bit kernel has other numbers than the machine's name suggests.
    if number := _IOPRIO_SET.get((os.uname().machine, ctypes.sizeof(ctypes.c_long))):
        syscall = ctypes.CDLL(None).syscall
        if syscall(number + _IOPRIO_GET_OFFSET, *_THIS_PROCESS) < _LOW_IO:
            syscall(number, *_THIS_PROCESS, _LOW_IO)


def reuse_memory() -> None:
    """Keep some freed memory, or each file's arrays would be fresh pages from the kernel."""
    if mallopt := getattr(ctypes.CDLL(None), "mallopt", None):
        mallopt(_M_TRIM_THRESHOLD, 32 << 20)
        mallopt(_M_MMAP_THRESHOLD, 16 << 20)
