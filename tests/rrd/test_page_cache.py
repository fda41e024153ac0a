import os
import resource

import numpy as np
import pytest

from rrdwrap.rrd import open_rrd
from rrdwrap.rrd.writer import Design, RrdWriter, new_rrd
from tests.support.rrds import MONDAY, STEP, make_rrd, noisy


def blocks_from_disk(path, read):
    """How much `read` fetches when none of the file is in the page cache."""
    with open(path, "rb") as file:
        os.fsync(file.fileno())
        os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
    return blocks_fetched(read)


def blocks_fetched(read):
    before = resource.getrusage(resource.RUSAGE_THREAD).ru_inblock
    read()
    return resource.getrusage(resource.RUSAGE_THREAD).ru_inblock - before


def test_opening_a_file_reads_no_rows_ahead(tmp_path):
    path = make_rrd(tmp_path / "a.rrd", noisy(10), archives=["AVERAGE:0.5:1:50000"])

    def read_start(advice):
        with open(path, "rb", buffering=0) as file:
            os.posix_fadvise(file.fileno(), 0, 0, advice)
            file.read(4096)

    open_rrd(path).close()  # so that no code is loaded while we count
    exact = blocks_from_disk(path, lambda: read_start(os.POSIX_FADV_RANDOM))
    if blocks_from_disk(path, lambda: read_start(os.POSIX_FADV_NORMAL)) <= exact:
        pytest.skip("this file system does not read ahead")
    assert blocks_from_disk(path, lambda: open_rrd(path).close()) <= exact


@pytest.mark.parametrize("due", [6, 24 + 3])
def test_a_coarse_rows_page_is_fetched_by_the_append_before_its_own(tmp_path, due):
    path, ones = str(tmp_path / "a.rrd"), np.ones((due - 1, 1))
    design = Design(STEP, ("a",), (("AVERAGE", 1, 2000), ("AVERAGE", 6, 2000), ("MAX", 24, 2000)))
    with new_rrd(path, design, 0) as writer:
        writer.append(MONDAY, ones, lag=3)

    def append(number):
        with RrdWriter(path) as writer:
            writer.append(MONDAY + number * STEP, ones[:1], lag=3)

    if not blocks_from_disk(path, lambda: append(due - 1)):
        pytest.skip("this file system has no disk behind it")
    assert blocks_fetched(lambda: append(due)) == 0
