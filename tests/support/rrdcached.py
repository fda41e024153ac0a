"""A real rrdcached of the test's own, which holds values for half an hour."""

import os
import signal
import socket
import subprocess
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

from rrdwrap.rrd.rrdcached import Daemon
from tests.support.rrds import STEP


class Rrdcached:
    def __init__(self, process, folder, port):
        self.process, self.log = process, Path(folder, "log")
        self.unix, self.tcp = f"unix:{folder}/socket", f"127.0.0.1:{port}"
        self.client = Daemon(self.unix)

    def send(self, path, values, after, step=STEP):
        """Hand over one update a step, as a poller would. Returns the time of the last."""
        for index, value in enumerate(values, 1):
            self.client.ask("UPDATE", str(path), f"{after + index * step}:{value}")
        return after + len(values) * step

    def count(self, name):
        return int(dict(line.split(": ") for line in self.client.ask("STATS")[1])[name])

    def freeze(self):
        self.process.send_signal(signal.SIGSTOP)
        os.waitid(os.P_PID, self.process.pid, os.WSTOPPED)


@contextmanager
def rrdcached(base, *options):
    """Serve the files under `base`, on a unix socket and on a loopback port."""
    base.mkdir(parents=True, exist_ok=True)
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    # A socket's path must be short.
    with tempfile.TemporaryDirectory() as folder:
        command = ["rrdcached", "-g", "-B", "-b", base, "-w", "1800", "-f", "3600", *options]
        command += ["-p", f"{folder}/pid", "-o", f"{folder}/log"]
        command += ["-l", f"127.0.0.1:{port}", "-l", f"unix:{folder}/socket"]
        with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
            daemon = Rrdcached(process, folder, port)
            try:
                while not _is_listening(f"{folder}/socket"):
                    assert process.poll() is None, "rrdcached did not start"
                    time.sleep(0.005)
                yield daemon
            finally:
                daemon.client.close()
                process.kill()


def _is_listening(path):
    with socket.socket(socket.AF_UNIX) as link:
        return link.connect_ex(path) == 0
