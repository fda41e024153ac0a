import os
import resource

import pytest

from rrdwrap.rrd import open_rrd
from tests.support.rrds import make_rrd, noisy


def blocks_from_disk(path, read):
    """How much `read` fetches when none of the file is in the page cache."""
    with open(path, "rb") as file:
        os.fsync(file.fileno())
        os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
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
