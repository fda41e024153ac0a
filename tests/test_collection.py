"""Each of pytest's workers lists the tests for itself, and no test runs unless they agree."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest


def listed(offset, hash_seed):
    collect = [sys.executable, "-m", "pytest", "--collect-only", "-q", "-p", "no:cacheprovider"]
    output = subprocess.check_output(
        ["faketime", "-f", offset, *collect],
        cwd=Path(__file__).parents[1],
        env=os.environ | {"PYTHONHASHSEED": hash_seed},
        text=True,
    )
    return [line for line in output.splitlines() if "::" in line]


@pytest.mark.skipif(not shutil.which("faketime"), reason="needs faketime")
def test_names_and_order_depend_on_neither_the_clock_nor_the_process():
    today = listed("+0", "1")
    assert any("test_collection.py::" in line for line in today)
    assert listed("+400d", "2") == today
