"""A checksum for saved state, which every run reads whole. zlib's would take a tenth of a run."""

import cython
from cython.cimports.libc.stdint import uint64_t
from cython.cimports.libc.string import memcpy

_ODD = cython.declare(uint64_t, 0x9E3779B97F4A7C15)


def checksum(data: bytes, start: cython.Py_ssize_t = 0) -> bytes:
    """Eight bytes, which any change within one word of `data[start:]` is sure to alter."""
    source: cython.p_char = data
    sums = cython.declare(uint64_t[4], [1, 2, 3, 4])  # four, which a processor works on at once
    words = cython.declare(uint64_t[4], [0, 0, 0, 0])
    at = start
    while at < len(data):
        if len(data) - at >= 32:
            memcpy(words, source + at, 32)
        else:
            words[:] = [0, 0, 0, 0]
            memcpy(words, source + at, len(data) - at)
        sums[0], sums[1] = _stir(sums[0], words[0]), _stir(sums[1], words[1])
        sums[2], sums[3] = _stir(sums[2], words[2]), _stir(sums[3], words[3])
        at += 32
    total: uint64_t = len(data) - start
    for i in range(4):
        total = _stir(total, sums[i])
    return cython.cast(cython.p_char, cython.address(total))[:8]


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def _stir(total: uint64_t, word: uint64_t) -> uint64_t:
    mixed: uint64_t = (total ^ word) * _ODD
    return mixed << 29 | mixed >> 35
