"""Faults of the disk, the clock and the sources, and life beside a poller."""

import fcntl
import gc
import os
import resource
import shutil
import subprocess
import sys
from contextlib import contextmanager
from functools import cache

import pytest
import rrdtool

from rrdwrap.config import Config
from rrdwrap.rrd.reader import RrdFile
from rrdwrap.run import batch
from rrdwrap.run.batch import visit
from rrdwrap.run.context import Context
from tests.support.outcome import assert_same_outcome, track_rows
from tests.support.processes import call
from tests.support.rrds import MONDAY, MUNIN, SMALL, STEP, make_rrd, noisy
from tests.support.updater import counting_file, updating


@contextmanager
def small_disk(folder):
    """Yields a function that leaves only so many bytes free, and gives the options for a run."""
    folder.mkdir()
    command = ["mount", "-t", "tmpfs", "-o", "size=16m", "none", folder]
    if subprocess.run(command, capture_output=True).returncode:
        yield lambda free: lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (free, free))
        return

    def leave(free):
        (folder / "ballast").write_bytes(b"")
        (folder / "ballast").write_bytes(bytes(max(0, shutil.disk_usage(folder).free - free)))

    try:
        yield leave
    finally:
        subprocess.run(["umount", folder], check=True)


@pytest.mark.parametrize("which", ["first", "later"])
def test_a_full_disk_is_named_and_the_next_run_catches_up(fleet, which):
    with small_disk(fleet.state) as leave:
        if which == "later":
            fleet.run_both()
        fleet.outage()
        fleet.recovery()
        failures = 0
        for free in 0, 20_000, 45_000, 70_000, 120_000, 300_000, 500_000, 2_000_000:
            process = fleet.start(prepare=leave(free))
            if code := process.wait():
                assert code == 1, process.output
                assert "disk" in process.output
                failures += 1
        assert failures >= 3
        (fleet.state / "ballast").unlink(missing_ok=True)
        fleet.assert_catches_up()
        assert not list(fleet.state.glob("*.damaged*"))


@pytest.mark.parametrize("moment", ["before opening", "after opening"])
@pytest.mark.parametrize("fault", ["deleted", "replaced", "half written"])
def test_a_source_that_changes_during_a_run_harms_nothing(fleet, fault, moment):
    fleet.run_both()
    fleet.outage()
    path, opener = fleet.files["a/up"], visit.open_source
    whole = path.read_bytes()

    def spoil():
        if fault != "half written":
            path.unlink()
        if fault != "deleted":
            path.write_bytes(whole if fault == "replaced" else whole[:1000])

    def opening(name, config):
        if name == str(path) and moment == "before opening":
            spoil()
        rrd = opener(name, config)
        if name == str(path) and moment == "after opening":
            spoil()
        return rrd

    fails = fault == "half written" or (fault, moment) == ("deleted", "before opening")
    output = fleet.run(prepare=lambda: setattr(visit, "open_source", opening), code=int(fails))
    assert (str(path) in output) == fails
    assert len(fleet.events()) == 3 - fails
    path.write_bytes(whole)
    fleet.assert_catches_up()


@pytest.mark.skipif(not shutil.which("faketime"), reason="needs faketime")
@pytest.mark.parametrize("shift", ["+3y", "-3y"])
def test_a_moved_clock_changes_nothing(fleet, shift):
    fleet.outage("a/up")
    fleet.recovery()
    fleet.run_both()
    fleet.outage("b/up")
    command = [
        "faketime",
        "-m",
        "--exclude-monotonic",
        "-f",
        shift,
        sys.executable,
        "-m",
        "rrdwrap",
    ]
    subprocess.run([*command, *fleet.arguments()], check=True)
    assert abs(fleet.sql("SELECT value FROM meta WHERE key = 'clock_now'")[0][0] - fleet.now) > 9e7
    fleet.assert_catches_up()


def test_loops_fifos_and_devices_in_a_source_tree_are_skipped(fleet):
    os.mkfifo(fleet.rrds / "pipe.rrd")
    links = {"loop.rrd": "loop.rrd", "a/top": "..", "zero.rrd": "/dev/zero", "gone.rrd": "none"}
    for name, target in links.items():
        (fleet.rrds / name).symlink_to(target)
    assert fleet.run() == ""
    assert fleet.sql("SELECT count(*) FROM files") == [(3,)]
    assert "not a regular file" in fleet.run(fleet.rrds / "pipe.rrd", code=1)


def test_no_update_of_thousands_fails_while_runs_follow_each_other(fleet):
    path, runs = counting_file(fleet.folder / "busy.rrd"), 0
    arguments = "run", path, "--detector", "auto"
    with updating(path, pause=0.0005) as updater:
        while updater.is_running() and (runs < 5 or newest(path) < MONDAY + 2000 * 60):
            assert call(*arguments) == ""
            runs += 1
    assert updater.count >= 2000
    updater.assert_nothing_lost()
    call(*arguments)
    assert track_rows(fleet.state, path)[0][-1] == newest(path)


def newest(path):
    with RrdFile(path) as rrd:
        return rrd.last_update


def test_a_write_lock_on_one_file_does_not_hold_up_the_run(fleet):
    fleet.run_both()
    fleet.outage()
    with open(fleet.files["a/up"], "r+b") as poller:
        fcntl.lockf(poller, fcntl.LOCK_EX)
        fleet.run_both()
    assert len(fleet.events()) == 3
    assert_same_outcome(fleet.state, fleet.twin)


def test_a_munin_file_keeps_its_bytes_owner_and_mode_and_takes_its_update(fleet):
    path = make_rrd(fleet.folder / "load-load-g.rrd", noisy(900), sources=["42"], archives=MUNIN)
    path.chmod(0o664)
    if not os.geteuid():
        os.chown(path, 120, 130)

    def looks():
        status = path.stat()
        return path.read_bytes(), status[:7], status.st_mtime_ns, status.st_ctime_ns

    before = looks()
    call("run", path)
    assert looks() == before
    rrdtool.update(str(path), f"{MONDAY + 901 * STEP}:100")


def test_descriptors_and_objects_do_not_grow_with_the_fleet(fleet):
    folder = fleet.folder / "many"
    data = make_rrd(folder / "0.rrd", noisy(20), archives=["AVERAGE:0.5:1:20"]).read_bytes()
    paths = [folder / f"{number}.rrd" for number in range(150)]
    for number, path in enumerate(paths):
        path.write_bytes(data if number % 10 else data[:200])
    paths[1] = make_rrd(folder / "1.rrd", noisy(20), archives=[SMALL[0].replace("AVERAGE", "MAX")])
    stages = batch.Stages(Context(Config(), str(fleet.state), MONDAY, 0))

    def held_after(files):
        done = len(stages.advance_files(list(map(str, files))).series)
        assert done == len(files) * 0.9
        for cached in gc.get_objects():  # a cache with a limit is no leak
            if type(cached) is type(cache(int)) and cached.cache_info().maxsize:
                cached.cache_clear()
        gc.collect()
        return len(os.listdir("/proc/self/fd")), len(gc.get_objects())

    (descriptors, objects), later = held_after(paths[:30]), held_after(paths[30:])
    assert later[0] <= descriptors
    assert later[1] - objects < 50
