from rrdwrap.columns cimport Scores
from rrdwrap.verdict.loops.common cimport Finding, Given

cdef enum:  # the tests, from the one that leads to the one that gives way
    OUTAGE, FILLING, CRITICAL, WARNING, LOSS, SURGE, FROZEN, SHIFT, CEILING, CREEP, TESTS

cdef struct Note:  # a row of the notes table: see notes.py
    double signs
    double baseline
    double limit
    double per_day
    double full_at
    double times

cdef struct Trouble:
    double side  # or 0
    int lead  # the test whose figures stand for it
    long long signs  # all that it has shown
    double since
    double opened
    double ended  # when the one before did
    Note note

cdef void expire(Trouble* trouble, Finding* found, Given* given, Scores* out) noexcept
cdef void merge(Trouble* trouble, Finding* found, Given* given, Scores* out) noexcept
