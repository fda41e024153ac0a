# Typed views of plain numbers, which keep casts out of the arithmetic.

from rrdwrap.columns cimport Sample, Scores

cdef inline long long whole(double number):
    """Rounded towards zero. A state holds its counts and places as doubles."""
    return <long long>number

cdef inline Sample* sample_rows(double[:, ::1] table):
    return <Sample*>&table[0, 0]

cdef inline Scores* score_rows(double[:, ::1] table):
    return <Scores*>&table[0, 0]

cdef inline double* numbers(double[::1] state):
    return &state[0]
