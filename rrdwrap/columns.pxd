# The constants of columns.py, for compiled loops.

cdef enum:
    TIME, VALUE, SPAN, CLOCK, SAMPLE_COLUMNS

cdef enum:
    SCORE, FLAG, EXPECTED, LOWER, UPPER, LEVEL, ONSET, ADOPTED, SCORE_COLUMNS
