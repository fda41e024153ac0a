"""Reads an RRD file into NumPy, and runs one detector on each data source.

python examples/read_and_detect.py FILE.rrd
"""

import sys

import numpy as np

from rrdwrap.columns import FLAG
from rrdwrap.detector import create_detector
from rrdwrap.rrd import open_rrd
from rrdwrap.series import read_series

with open_rrd(sys.argv[1]) as rrd:
    for name in rrd.header.names:
        series = read_series(rrd, name)
        detector = create_detector("hw", series.step)
        scores, state = detector.run(series.samples)
        print(
            f"{name}: {len(series.values)} samples, median {np.nanmedian(series.values):.3g}, "
            f"{np.count_nonzero(scores[:, FLAG])} flagged"
        )
