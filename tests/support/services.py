"""What the real monitoring systems of the tests share: a folder, a user and their processes."""

import os
import pwd
import signal
import socket
import subprocess
import tempfile
import time
from contextlib import ExitStack, suppress
from pathlib import Path

PATIENCE = 120
# A server that a killed test leaves behind ends by itself.
_LONGEST_LIFE = "1800"
_ENVIRONMENT = {"PATH": "/usr/sbin:/usr/bin:/sbin:/bin", "LANG": "C.UTF-8", "TZ": "UTC"}


class Installation:
    """Use it in a `with` statement. Under root its programs run as `nobody`, as Munin demands.

    `folder` is not under pytest's, which only its owner can enter and whose name is too long for
    a socket. A state folder that the programs are to read belongs there too: `state`.
    """

    def __enter__(self):
        with ExitStack() as self._stack:
            scratch = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
            self.folder = Path(self._stack.enter_context(scratch))
            self.servers = {}
            self.state = self.folder / "state"
            self.user = pwd.getpwuid(os.getuid()) if os.getuid() else pwd.getpwnam("nobody")
            self.folder.chmod(0o755)
            self.set_up()
            self._stack = self._stack.pop_all()
        return self

    def __exit__(self, *details):
        self._stack.close()

    def set_up(self):
        raise NotImplementedError

    def make_folders(self, *names):
        for name in names:
            (self.folder / name).mkdir(parents=True, exist_ok=True)
        self.hand_over(self.folder)

    def hand_over(self, top):
        """Give files that the test made to the programs' user."""
        for path in (top, *top.rglob("*")):
            os.lchown(path, self.user.pw_uid, self.user.pw_gid)

    def call(self, *command, stdin="", **variables):
        """Run a program to its end, and return what it printed."""
        process = self.start(*command, **variables)
        return self.finish(process, stdin)

    def start(self, *command, output=subprocess.PIPE, **variables):
        """Start a program, which ends with the installation at the latest."""
        other = {"user": self.user.pw_uid, "group": self.user.pw_gid, "extra_groups": []}
        process = subprocess.Popen(
            ["timeout", "--signal=KILL", _LONGEST_LIFE, *map(str, command)],
            stdin=subprocess.PIPE,
            stdout=output,
            stderr=subprocess.STDOUT,
            env={**_ENVIRONMENT, "HOME": str(self.folder), **variables},
            cwd=self.folder,
            start_new_session=True,
            encoding="utf-8",
            errors="replace",
            **({} if os.getuid() else other),
        )
        self._stack.enter_context(process)
        self._stack.callback(_stop, process)
        return process

    def finish(self, process, stdin=""):
        """Wait for a program from `start`, which must succeed, and return what it printed."""
        output = process.communicate(stdin, timeout=PATIENCE)[0]
        _kill_group(process)  # Cacti's poller leaves helpers, which spin once the database is gone
        assert process.returncode == 0, f"{process.args}: {output}"
        return output

    def serve(self, name, command_for_port, ready):
        """Start a server on a free loopback port, and wait until its log shows `ready`."""
        log = self.folder / f"{name}.log"
        for _ in range(5):  # another test can take the port first
            with socket.create_server(("127.0.0.1", 0)) as probe:
                port = probe.getsockname()[1]
            with log.open("w") as output:
                process = self.servers[name] = self.start(*command_for_port(port), output=output)
            deadline = time.monotonic() + PATIENCE
            while process.poll() is None:
                if ready in log.read_text(errors="replace") and _is_listening(port):
                    return port
                assert time.monotonic() < deadline, log.read_text()
                time.sleep(0.02)
        raise AssertionError(f"{name} did not start: {log.read_text()}")

    def next_second(self):
        """librrd takes one update a second."""
        time.sleep(1.01 - time.time() % 1)


def _is_listening(port):
    with socket.socket() as link:
        return link.connect_ex(("127.0.0.1", port)) == 0


def _stop(process):
    if process.returncode is None:
        _kill_group(process)


def _kill_group(process):
    with suppress(ProcessLookupError):
        os.killpg(process.pid, signal.SIGKILL)
