import csv
import time
from importlib import import_module

import pytest

from rrdwrap.analysis import follower
from tests.support.faulty_plugin import installed
from tests.support.processes import call
from tests.support.rrds import make_rrd, noisy, with_outage


@pytest.fixture(autouse=True)
def impatient(monkeypatch):
    monkeypatch.setattr(import_module("rrdwrap.analysis.scan"), "HUNG_AFTER", 2)


def test_a_detector_that_hangs_costs_a_scan_only_its_own_series(fleet):
    rows = [(value, -value, value) for value in with_outage()[0]]
    path = make_rrd(fleet.rrds / "mixed.rrd", rows, sources=["first", "bad", "last"])
    arguments = "scan", path, "--detector", "auto", "--detector", "faulty", "--format", "csv"
    *table, error = sorted(
        call(*arguments, prepare=installed(fleet.folder, "hang"), code=1).splitlines(),
        key=lambda line: line.startswith("rrdwrap:"),
    )
    assert f"{path}: data source bad was left out: its analysis hung" in error
    assert {row["ds"] for row in csv.DictReader(table)} == {"first", "last"}


def test_a_long_history_is_not_taken_for_a_hang(cli, tmp_path, monkeypatch):
    play = follower.Feed.play

    def slow_play(*arguments):
        for findings in [*play(*arguments)] * 5:
            time.sleep(0.5)
            yield findings

    monkeypatch.setattr(follower.Feed, "play", slow_play)
    assert cli.json("scan", make_rrd(tmp_path / "a.rrd", noisy(20))) == []
