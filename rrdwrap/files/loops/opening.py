"""The openat2 system call, which Python lacks."""

import cython
from cython.cimports.libc.stdint import uint64_t
from cython.cimports.posix.fcntl import O_CLOEXEC
from cython.cimports.rrdwrap.files.loops.opening import PyUnicode_EncodeFSDefault, syscall

_OPENAT2 = cython.declare(cython.long, 437)
_AT_FDCWD = cython.declare(cython.long, -100)
_RESOLVE_NO_SYMLINKS = cython.declare(cython.int, 4)


def open_without_links(path: str, flags: cython.int) -> int:
    """A descriptor, or -1 for any failure, such as a link in the path or Linux before 5.6."""
    name: bytes = PyUnicode_EncodeFSDefault(path)
    how = cython.declare(uint64_t[3], [flags | O_CLOEXEC, 0, _RESOLVE_NO_SYMLINKS])
    if "\0" in path:
        return -1
    return syscall(_OPENAT2, _AT_FDCWD, cython.cast(cython.p_char, name), how, cython.sizeof(how))
