import os
import subprocess
import sys

import pytest

from tests.support.rrds import make_rrd, noisy

RUN_THEN_REPORT = """
import os, subprocess, sys
from rrdwrap.cli.group import rrdwrap

rrdwrap(sys.argv[1:], standalone_mode=False)
print(os.nice(0), flush=True)
subprocess.run(["ionice", "-p", str(os.getpid())], check=True)
"""


@pytest.mark.parametrize(
    ("started_with", "niceness", "disk"),
    [
        (["ionice", "-c", "2", "-n", "0"], 10, "best-effort: prio 7"),
        (["nice", "-n", "19", "ionice", "-c", "3"], 19, "idle"),
    ],
)
def test_a_run_lowers_its_priority_and_never_raises_it(tmp_path, started_with, niceness, disk):
    source = make_rrd(tmp_path / "a.rrd", noisy(300))
    run = ["run", source, "--state-dir", tmp_path / "state"]
    command = [*started_with, sys.executable, "-c", RUN_THEN_REPORT, *run]
    lines = subprocess.check_output(command, text=True).splitlines()
    assert lines == [str(max(niceness, os.nice(0))), disk]
