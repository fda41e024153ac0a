"""Small files with known events, for the tests of evaluation."""

from tests.support.rrds import make_rrd, noisy, row_time

STEP = 1800
DAYS = 40
DROPS = [(day * 48, day * 48 + 20) for day in (12, 19, 26, 35)]


def make_path(path, drops=DROPS, factor=0.2, seed=1):
    values = noisy(DAYS * 48, seed=seed)
    for first, stop in drops:
        values[first:stop] *= factor
    return make_rrd(path, values, step=STEP, archives=[f"AVERAGE:0.5:1:{len(values)}"])


def windows(drops=DROPS):
    """The times of the first and the last row of each drop."""
    return [(row_time(first, step=STEP), row_time(stop - 1, step=STEP)) for first, stop in drops]


def write_labels(path, file="a.rrd", drops=DROPS):
    rows = "".join(f"{file},{start},{end}\n" for start, end in windows(drops))
    path.write_text(f"file,start,end\n{rows}")
    return path
