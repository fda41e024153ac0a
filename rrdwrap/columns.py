"""The columns of the two tables that pass between the stages. Both are float64, a row a sample.

columns.pxd gives compiled loops the same names as C constants.
"""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

# The samples table.
TIME = 0
"""Unix seconds at the end of the sample. Rows are exactly one step apart."""
VALUE = 1
"""The measurement, or NaN if unknown. Never infinite."""
SPAN = 2
"""Steps covered by the stored row: 1 at full resolution, more if coarse, 0 if filled in."""
CLOCK = 3
"""TIME plus the local UTC offset. Take the hour and weekday from this."""
SAMPLE_COLUMNS = 4

# The scores table.
SCORE = 0
"""How unusual things are: 0 or more, with 1 at the threshold. NaN while learning or unknown."""
FLAG = 1
"""-1 throughout a drop, 1 throughout a rise, otherwise 0. It holds across unknown samples."""
EXPECTED = 2
LOWER = 3
UPPER = 4
LEVEL = 5
"""The observed level that was judged, such as a window's median. NaN means the sample itself."""
ONSET = 6
"""Where FLAG changes: how many samples earlier the change, or the recovery, began."""
ADOPTED = 7
"""1 where an event ends because its level is now normal. If FLAG is not 0, a new one opens."""
SCORE_COLUMNS = 8
