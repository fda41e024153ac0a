"""A poller that updates as fast as it can, and neither waits nor retries."""

import subprocess
import sys
from contextlib import contextmanager

import numpy as np

from rrdwrap.rrd import open_rrd
from tests.support.rrds import MONDAY, make_rrd

ROWS = 40_000
STEP = 60
_LOOP = f"""
import select, sys, rrdtool
path, pause, *options = sys.argv[1:]
count = 0
while count < {ROWS} and not select.select([0], [], [], float(pause))[0]:
    count += 1
    rrdtool.update(path, *options, f"{{{MONDAY} + count * {STEP}}}:{{count}}")
    if count == 1:
        print(flush=True)
print(count)
"""


def counting_file(path):
    return make_rrd(path, step=STEP, archives=(f"AVERAGE:0.5:1:{ROWS}", "MAX:0.5:6:100"))


class Updater:
    """Row n gets the value n, so a lost update leaves a wrong value."""

    def __init__(self, process, path):
        self.process, self.path, self.count = process, path, 0

    def is_running(self):
        return self.process.poll() is None

    def stop(self):
        output, errors = self.process.communicate()
        assert not errors
        self.count = int(output)

    def assert_nothing_lost(self):
        with open_rrd(self.path) as rrd:
            stored = rrd.fetch(rrd.header.archives[0], MONDAY + STEP).values[:, 0]
        np.testing.assert_allclose(stored, np.arange(1, self.count + 1), rtol=1e-12)


@contextmanager
def updating(path, *options, pause=0.0):
    command = [sys.executable, "-c", _LOOP, str(path), str(pause), *options]
    pipe = subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=pipe, bufsize=0) as process:
        process.stdout.readline()
        updater = Updater(process, path)
        yield updater
        updater.stop()
