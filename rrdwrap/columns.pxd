# The constants of columns.py, for compiled loops.

cdef enum:
    TIME, VALUE, SPAN, CLOCK, SAMPLE_COLUMNS

cdef enum:
    SCORE, FLAG, EXPECTED, LOWER, UPPER, LEVEL, ONSET, ADOPTED, SCORE_COLUMNS

# A row of each table.

cdef struct Sample:
    double time, value, span, clock

cdef struct Scores:
    double score, flag, expected, lower, upper, level, onset, adopted
