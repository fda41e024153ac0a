"""The columns of the notes table, which says more of each row that the verdict flags.

loops/trouble.pxd has the same row as a struct. Levels are as stored, and 0 stands for none.
"""

SIGNS = 0
BASELINE = 1
"""The level from which it has departed, or NaN."""
LIMIT = 2
PER_DAY = 3
FULL_AT = 4
TIMES = 5
NOTE_COLUMNS = 6
