import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress

from rrdwrap.errors import FileError
from rrdwrap.store import Database
from tests.support.hosts import configured
from tests.support.rrds import make_rrd, noisy

# The daemon, with a run that only notes when it starts and ends.
WITH_SLOW_RUN = """
import sys
from rrdwrap.cli import main
from rrdwrap.schedule import daemon
log, pause = sys.argv.pop(1), sys.argv.pop(1)
daemon.RUN_COMMAND = ("/bin/sh", "-c", f"echo start >> {log}; sleep {pause}; echo end >> {log}")
daemon.GRACE_SECONDS = 0.2
main()
"""


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


@contextmanager
def started(*arguments):
    with subprocess.Popen(
        [sys.executable, *arguments], stderr=subprocess.PIPE, text=True
    ) as daemon:
        try:
            assert "started" in daemon.stderr.readline()
            yield daemon
            daemon.terminate()
            assert daemon.wait(30) == 0
            assert daemon.stderr.read() == "rrdwrap: stopped.\n"
        finally:
            daemon.kill()


def files_seen(state):
    with suppress(FileError), Database(state) as database:
        return len(database.query("SELECT 1 FROM files"))
    return 0


def test_it_runs_at_once_reloads_on_sighup_and_survives_a_bad_file(tmp_path, state):
    for name in "ab":
        make_rrd(tmp_path / f"{name}.rrd", noisy(20))
    file = configured(tmp_path, 'sources = "a.rrd"\ninterval = "1h"').file
    with started("-m", "rrdwrap", "daemon", "--config", file) as daemon:
        wait_until(lambda: files_seen(state) == 1)
        (tmp_path / "rrdwrap.toml").write_text("sorces = 1")
        daemon.send_signal(signal.SIGHUP)
        assert "stays as it was" in daemon.stderr.readline()
        configured(tmp_path, 'sources = ["a.rrd", "b.rrd"]\ninterval = "1s"')
        daemon.send_signal(signal.SIGHUP)
        assert "every 1s" in daemon.stderr.readline()
        wait_until(lambda: files_seen(state) == 2)


def test_slow_runs_do_not_overlap(tmp_path):
    (log := tmp_path / "log").touch()
    with started("-c", WITH_SLOW_RUN, log, "1.3", "daemon", tmp_path, "--interval", "1s"):
        wait_until(lambda: len(log.read_text().split()) >= 3)
    assert log.read_text().split()[:3] == ["start", "end", "start"]


def test_a_run_missed_while_suspended_is_made_up_once(tmp_path):
    (log := tmp_path / "log").touch()
    with started("-c", WITH_SLOW_RUN, log, "0", "daemon", tmp_path, "--interval", "1s") as daemon:
        wait_until(lambda: "end" in log.read_text())
        daemon.send_signal(signal.SIGSTOP)
        time.sleep(4.1)
        before, resumed = log.read_text().count("start"), time.monotonic()
        daemon.send_signal(signal.SIGCONT)
        wait_until(lambda: log.read_text().count("start") > before)
        time.sleep(0.4)
        runs = log.read_text().count("start") - before
        assert runs <= 2 + int(time.monotonic() - resumed)


def test_sigterm_ends_a_run_that_takes_too_long(tmp_path):
    (log := tmp_path / "log").touch()
    with started("-c", WITH_SLOW_RUN, log, "100", "daemon", tmp_path):
        wait_until(log.read_text)
    assert log.read_text() == "start\n"
