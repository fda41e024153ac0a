# distutils: extra_compile_args = -funroll-loops
"""A checksum for saved state, which every run reads whole. zlib's would take a tenth of a run."""

import cython
from cython.cimports.libc.stdint import uint64_t
from cython.cimports.libc.string import memcpy

_ODD = cython.declare(uint64_t, 0x9E3779B97F4A7C15)


def checksum(data: bytes, start: cython.Py_ssize_t = 0) -> bytes:
    """Eight bytes from Fletcher's sums of `data[start:]`, taken on four columns of words."""
    source: cython.p_char = data
    sums = cython.declare(uint64_t[4], [0, 0, 0, 0])
    weighted = cython.declare(uint64_t[4], [0, 0, 0, 0])
    last = cython.declare(uint64_t[4], [0, 0, 0, 0])
    word: uint64_t = 0
    size: cython.Py_ssize_t = max(0, len(data) - start)
    for block in range(size // 32):
        for i in range(4):
            memcpy(cython.address(word), source + start + 32 * block + 8 * i, 8)
            sums[i] += word
            weighted[i] += sums[i]
    memcpy(last, source + len(data) - size % 32, size % 32)
    total: uint64_t = size
    for i in range(4):
        total = _stir(_stir(_stir(total, sums[i]), weighted[i]), last[i])
    return cython.cast(cython.p_char, cython.address(total))[:8]


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def _stir(total: uint64_t, word: uint64_t) -> uint64_t:
    mixed: uint64_t = (total ^ word) * _ODD
    return mixed << 29 | mixed >> 35
