"""Commands in real processes. They are forked, which spares each one the imports."""

import os
import signal
import sys
import traceback
from contextlib import suppress

from rrdwrap.cli.group import rrdwrap

NOBODY = 65534


class Process:
    """`prepare` runs in the new process first, and then it becomes `user`."""

    def __init__(self, *arguments, prepare=None, user=None):
        self._pipe, writing = os.pipe()
        self.pid = os.fork()
        if not self.pid:
            _become(arguments, writing, prepare, user)
        os.close(writing)
        with suppress(OSError):
            os.setpgid(self.pid, self.pid)

    def signal(self, number, group=False):
        (os.killpg if group else os.kill)(self.pid, number)

    def wait(self):
        """Until its children have ended too. Returns the exit code, and sets `output`."""
        with open(self._pipe, errors="replace") as pipe:
            self.output = pipe.read()
        return os.waitstatus_to_exitcode(os.waitpid(self.pid, 0)[1])


def call(*arguments, code=0, **options):
    """What the command printed."""
    process = Process(*arguments, **options)
    assert process.wait() == code, process.output
    assert "Traceback" not in process.output
    return process.output


def _become(arguments, output, prepare, user):
    code = 99
    try:
        os.setpgid(0, 0)
        signal.signal(signal.SIGINT, signal.default_int_handler)
        signal.signal(signal.SIGALRM, signal.SIG_DFL)  # not pytest-timeout's, which only raises
        signal.alarm(300)  # a process that hangs must not outlive its test
        os.dup2(output, 1)
        os.dup2(output, 2)
        sys.stdout = sys.stderr = os.fdopen(output, "w", buffering=1)
        if prepare:
            prepare()
        if user:
            os.setgroups([])
            os.setgid(user)
            os.setuid(user)
        rrdwrap(list(map(str, arguments)))
    except SystemExit as end:
        code = end.code or 0
    except BaseException:
        traceback.print_exc()
    finally:
        os._exit(code)
