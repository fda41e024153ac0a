import csv
import os
import signal
import time

import pytest

from rrdwrap.errors import FileError
from rrdwrap.run import job
from rrdwrap.workers import pool
from tests.support.faulty_plugin import installed
from tests.support.outcome import assert_same_outcome
from tests.support.processes import call
from tests.support.rrds import make_rrd, with_outage

DETECTORS = "--detector", "auto", "--detector", "faulty"


def add_mixed_file(fleet):
    rows = [(value, -value, value) for value in with_outage()[0]]
    return make_rrd(fleet.rrds / "mixed.rrd", rows, sources=["first", "bad", "last"])


def assert_catches_up(fleet):
    cured = installed(fleet.folder, "")
    assert fleet.run(*DETECTORS, prepare=cured) == ""
    call("run", fleet.rrds, "--state-dir", fleet.twin, *DETECTORS, prepare=cured)
    assert_same_outcome(fleet.state, fleet.twin)
    assert not list(fleet.state.rglob("*.new"))


each_fault = pytest.mark.parametrize(
    ("fault", "cause"), [("raise", "on purpose"), ("exit", "SystemExit"), ("crash", "died")]
)


@each_fault
def test_a_failing_plugin_costs_only_its_own_series(fleet, fault, cause):
    path = add_mixed_file(fleet)
    output = fleet.run(*DETECTORS, prepare=installed(fleet.folder, fault), code=1)
    (line,) = output.splitlines()
    assert f"{path}: data source bad was left out" in line
    assert cause in line
    assert sorted(event["ds"] for event in fleet.events()) == ["first", "last"]
    assert fleet.sql("SELECT count(*) FROM series") == [(5,)]
    assert_catches_up(fleet)


@each_fault
@pytest.mark.parametrize("command", [("scan",), ("evaluate", "--by-series")], ids=" ".join)
def test_a_failing_plugin_costs_only_its_own_series_over_history(fleet, command, fault, cause):
    path = add_mixed_file(fleet)
    arguments = *command, path, *DETECTORS, "--format", "csv"
    lines = call(*arguments, prepare=installed(fleet.folder, fault), code=1).splitlines()
    (error,) = (line for line in lines if line.startswith("rrdwrap:") and "left out" in line)
    assert f"{path}: data source bad was left out" in error
    assert cause in error
    rows = csv.DictReader(line for line in lines if not line.startswith("rrdwrap:"))
    assert {row["ds"] for row in rows} == {"first", "last"}


@pytest.mark.parametrize("fault", ["raise", "crash"])
def test_a_fleet_wide_failure_is_brief_and_starves_no_healthy_file(fleet, monkeypatch, fault):
    monkeypatch.setattr(pool, "MOST_CRASHES", 3)
    fleet.run(*DETECTORS, prepare=installed(fleet.folder, ""))
    bad = make_rrd(fleet.rrds / "0.rrd", [-1] * 9, archives=["AVERAGE:0.5:1:10"]).read_bytes()
    for number in range(80):
        (fleet.rrds / f"{number}.rrd").write_bytes(bad)
    broken = installed(fleet.folder, fault)
    output = fleet.run(*DETECTORS, "--jobs", 2, prepare=broken, code=1)
    assert len(output.splitlines()) == 6
    assert "more such failures" in output
    if fault == "crash":
        assert len((fleet.folder / "faults").read_text()) < 20
    fleet.outage()
    fleet.run(*DETECTORS, "--jobs", 1, prepare=broken, code=1)
    assert len(fleet.events()) == 3


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_a_first_run_without_waiting_for_workers_and_it_resumes(fleet, number):
    add_mixed_file(fleet)
    process = fleet.start(*DETECTORS, "--jobs", 1, prepare=installed(fleet.folder, "hang"))
    deadline = time.monotonic() + 120
    while not (fleet.folder / "faults").exists() and time.monotonic() < deadline:
        time.sleep(0.01)
    process.signal(number, group=number == signal.SIGINT)
    assert process.wait() in (1, -signal.SIGTERM)
    assert time.monotonic() < deadline
    assert "Traceback" not in process.output
    assert fleet.sql("SELECT count(*) FROM series")[0][0] >= 2
    (fleet.state / "tracks" / "of-a-source-since-deleted.rrd.new").touch()
    assert_catches_up(fleet)


def test_a_worker_killed_once_by_chance_costs_nothing(tmp_path):
    def work(batch):
        if "7" in batch and not (tmp_path / "killed").exists():
            (tmp_path / "killed").touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return batch

    names = list(map(str, range(100)))
    assert [name for batch in pool.in_workers(work, names, 3) for name in batch] == names


def test_work_that_always_dies_is_given_up(monkeypatch):
    monkeypatch.setattr(pool, "MOST_CRASHES", 3)
    results = list(pool.in_workers(lambda batch: os._exit(1), list(map(str, range(999))), 2))
    assert all(isinstance(result, FileError) for result in results)
    assert len(set(map(str, results))) < 10


def test_a_detector_that_hangs_is_ended_and_costs_only_its_own_series(fleet, monkeypatch):
    monkeypatch.setattr(job, "HUNG_AFTER", 2)
    path = add_mixed_file(fleet)
    output = fleet.run(*DETECTORS, prepare=installed(fleet.folder, "hang"), code=1)
    assert f"{path}: data source bad was left out: its analysis hung" in output
    assert sorted(event["ds"] for event in fleet.events()) == ["first", "last"]
    assert_catches_up(fleet)
