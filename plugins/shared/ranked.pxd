# Arrays that are kept in ascending order. All of it is inline, so there is no ranked.py.

from libc.string cimport memmove

cdef inline Py_ssize_t rank(double* ranked, Py_ssize_t length, double value):
    """How many are below the value. It has no branch for noise to make unpredictable."""
    cdef Py_ssize_t half, below = 0
    while length > 1:
        half = length >> 1
        below = below + half if ranked[below + half - 1] < value else below
        length -= half
    return below + (ranked[below] < value)

cdef inline void replace(double* ranked, Py_ssize_t gone, Py_ssize_t below, double new):
    """Remove the number at `gone`, and insert one that has `below` numbers under it."""
    cdef Py_ssize_t rising = below > gone
    cdef Py_ssize_t place = below - rising
    cdef Py_ssize_t low = min(gone, place)
    memmove(ranked + low + 1 - rising, ranked + low + rising, 8 * (max(gone, place) - low))
    ranked[place] = new

cdef inline void sort_few(double* numbers, int count):
    cdef int i, j
    for i in range(1, count):
        for j in range(i, 0, -1):
            if numbers[j] < numbers[j - 1]:
                numbers[j], numbers[j - 1] = numbers[j - 1], numbers[j]
