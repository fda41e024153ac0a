import ctypes
import fcntl
import os
import random
import resource
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import pytest
import rrdtool

from rrdwrap.attach import Outcome, attach, detach, swap
from rrdwrap.rrd import open_rrd, reshape
from tests.support.rrdcached import rrdcached
from tests.support.rrds import MONDAY, SMALL, STEP, make_rrd, noisy
from tests.support.updater import counting_file, updating

NOBODY = 65534
as_root = pytest.mark.skipif(os.geteuid() != 0, reason="needs to change user")


def there_and_back(path):
    for change in (attach, detach):
        (outcome,) = change([path])
        assert isinstance(outcome, Outcome), outcome
        assert outcome.added or outcome.removed


def in_child(work):
    if not (child := os.fork()):
        code = 1
        try:
            work()
            code = 0
        finally:
            os._exit(code)
    return child


def succeeded(child):
    return os.waitpid(child, 0)[1] == 0


def wait_until_folder_is_free(folder):
    descriptor = os.open(folder, os.O_RDONLY)
    fcntl.flock(descriptor, fcntl.LOCK_EX)
    os.close(descriptor)


@pytest.fixture
def path(tmp_path):
    return make_rrd(tmp_path / "a.rrd", noisy(10), archives=SMALL)


def test_a_tight_update_loop_loses_nothing(tmp_path):
    path = counting_file(tmp_path / "a.rrd")
    with updating(path, pause=0.00001) as updater:
        for _ in range(10):
            there_and_back(path)
    updater.assert_nothing_lost()


def test_updates_through_rrdcached_lose_nothing(tmp_path):
    path = counting_file(tmp_path / "a.rrd")
    with rrdcached(tmp_path, "-w", "1") as daemon:
        with updating(path, "--daemon", daemon.unix, pause=0.001) as updater:
            for change in (attach, detach) * 5:
                assert isinstance(*change([path]), Outcome)
                daemon.client.ask("FLUSH", str(path))
        daemon.client.ask("FLUSH", str(path))
    updater.assert_nothing_lost()


def test_an_update_that_reaches_the_old_file_after_the_rename_is_carried_over(path):
    def late_poller():
        # Like a poller that the scheduler stops half-way through open().
        looked_up = os.open(path, os.O_PATH)
        os.write(ready, b".")
        while os.path.samestat(os.fstat(looked_up), path.stat()):
            time.sleep(0.001)
        time.sleep(0.1)
        rrdtool.update(f"/proc/self/fd/{looked_up}", f"{MONDAY + 11 * STEP}:7")

    started, ready = os.pipe()
    child = in_child(late_poller)
    os.read(started, 1)
    assert isinstance(*attach([path]), Outcome)
    assert succeeded(child)
    assert rrdtool.lastupdate(str(path))["ds"]["value"] == 7


def test_the_poller_is_not_held_back_for_a_release_that_is_never_reported(tmp_path, monkeypatch):
    monkeypatch.setattr(swap, "_LOOKUP_PATIENCE", 3600)
    path = counting_file(tmp_path / "a.rrd")
    never_released = os.open(path, os.O_PATH)
    with updating(path, pause=0.001) as updater:
        assert isinstance(*attach([path]), Outcome)
    os.close(never_released)
    updater.assert_nothing_lost()


def test_a_file_that_is_kept_open_is_left_alone(cli, path, monkeypatch):
    monkeypatch.setattr(swap, "PATIENCE", 0.05)
    with open(path, "r+b") as file:
        assert "kept it open" in cli("attach", path, code=1).stderr
        assert os.path.samestat(os.fstat(file.fileno()), path.stat())


def test_a_copy_with_one_wrong_bit_never_replaces_the_file(cli, path, monkeypatch):
    before, real = path.read_bytes(), reshape.Reshape.copy
    for offset in (100, 200, 620, 730, 1100, -24):

        def copy(self, source, target, offset=offset):
            real(self, source, target)
            at = offset % os.fstat(target).st_size
            os.pwrite(target, bytes([os.pread(target, 1, at)[0] ^ 1]), at)

        monkeypatch.setattr(reshape.Reshape, "copy", copy)
        assert "came out different" in cli("attach", path, code=1).stderr
        assert path.read_bytes() == before


def test_no_room_for_the_copy_changes_nothing(path):
    before = path.read_bytes()
    done = subprocess.run(
        [sys.executable, "-m", "rrdwrap", "attach", path],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (len(before),) * 2),
        capture_output=True,
        text=True,
    )
    assert (done.returncode, "no room" in done.stderr) == (1, True)
    assert path.read_bytes() == before
    assert os.listdir(path.parent) == ["a.rrd"]


def test_two_at_once_leave_one_set_of_columns(path):
    children = [in_child(lambda: list(attach([path]))) for _ in range(2)]
    assert all(map(succeeded, children))
    with open_rrd(path) as rrd:
        assert rrd.header.names == ("value", "value_alert", "value_score")


@as_root
def test_root_in_a_container_without_cap_lease_can_attach(path):
    def work():
        header, sets = (ctypes.c_uint32 * 2)(0x20080522, 0), (ctypes.c_uint32 * 6)()
        libc = ctypes.CDLL(None)
        libc.capget(header, sets)
        sets[0] &= ~(1 << 28)
        sets[1] &= ~(1 << 28)
        assert libc.capset(header, sets) == 0
        there_and_back(path)

    os.chown(path, NOBODY, NOBODY)
    assert succeeded(in_child(work))
    assert path.stat().st_uid == NOBODY


def keep_changing(path):
    os.setsid()
    while True:
        for change in (attach, detach):
            list(change([path]))


def test_sigkill_at_random_moments_costs_the_poller_nothing(tmp_path):
    path, chance = counting_file(tmp_path / "a.rrd"), random.Random(1)
    there_and_back(path)
    with updating(path, pause=0.0002) as updater:
        for _ in range(30):
            child = in_child(lambda: keep_changing(path))
            time.sleep(chance.uniform(0.005, 0.1))
            os.kill(child, signal.SIGKILL)
            with suppress(ProcessLookupError):
                os.killpg(child, signal.SIGKILL)
            os.waitpid(child, 0)
    wait_until_folder_is_free(tmp_path)
    updater.assert_nothing_lost()
    assert os.listdir(tmp_path) == ["a.rrd"]


def test_sigkill_of_the_copying_process_too_leaves_a_whole_file(cli, path):
    before, chance, killed = path.read_bytes(), random.Random(2), 0
    there_and_back(path)
    for _ in range(30):
        child = in_child(lambda: keep_changing(path))
        time.sleep(chance.uniform(0.005, 0.05))
        os.kill(child, signal.SIGSTOP)
        os.waitpid(child, os.WUNTRACED)
        for copier in Path(f"/proc/{child}/task/{child}/children").read_text().split():
            os.kill(int(copier), signal.SIGKILL)
            killed += 1
        os.kill(child, signal.SIGKILL)
        os.waitpid(child, 0)
        wait_until_folder_is_free(path.parent)
        cli("detach", path)
        assert path.read_bytes() == before
    there_and_back(path)
    assert killed
    assert os.listdir(path.parent) == ["a.rrd"]
