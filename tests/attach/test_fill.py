import fcntl
import os
import subprocess

import numpy as np
import pytest
import rrdtool

from rrdwrap.attach import fill
from rrdwrap.rrd import open_rrd
from rrdwrap.rrd.cells import CellWriter
from rrdwrap.tracks.track import track_path
from tests.support.rrds import MUNIN, extend, make_rrd, noisy, row_time, with_outage

AUTO = ("--detector", "auto", "--jobs", "1")
VALUES, OUTAGE = with_outage(days=4, after_hours=24)


def archives_of(path):
    with open_rrd(path) as rrd:
        return {archive: rrd.fetch(archive) for archive in rrd.header.archives}


def assert_cells_match_track(path, state):
    """Every row within the track's finest archive holds the highest of the samples it covers."""
    track = next(iter(archives_of(track_path(str(state), str(path), "value")).values()))
    for archive, (times, cells) in archives_of(path).items():
        rows = times - archive.resolution >= track.times[0]
        assert rows.any()
        for moment, row in zip(times[rows], cells[rows], strict=True):
            covered = (track.times > moment - archive.resolution) & (track.times <= moment)
            np.testing.assert_array_equal(row[1:], np.fmax.reduce(track.values[covered, :2]))


@pytest.fixture
def path(tmp_path):
    return make_rrd(tmp_path / "a.rrd", VALUES[: OUTAGE.start - 7], archives=MUNIN)


def test_runs_fill_every_archive_and_nothing_of_the_pollers(cli, path, state, tmp_path):
    twin = tmp_path / "twin"
    twin.write_bytes(path.read_bytes())
    cli("run", path, *AUTO)
    cli("attach", path)
    inode = path.stat().st_ino
    for part in np.split(VALUES[OUTAGE.start - 7 :], [1, 2, 9, 40, 41, 200]):
        extend(path, part)
        extend(twin, part)
        assert cli("run", path, *AUTO).output == ""
    assert_cells_match_track(path, state)
    assert all(np.nanmax(rows.values[:, 1]) == 1 for rows in archives_of(path).values())
    assert path.stat().st_ino == inode
    assert {event["ds"] for event in cli.json("events")} == {"value"}
    assert os.listdir(os.path.dirname(track_path(str(state), str(path), "value"))) == ["value.rrd"]
    peak = rrdtool.graph(
        "/dev/null",
        f"--start={row_time(0)}",
        f"--end={row_time(len(VALUES))}",
        f"DEF:a={path}:value_alert:AVERAGE:step=86400",
        "PRINT:a:MAX:%.0lf",
    )
    assert peak[2] == ["1"]
    cli("detach", path)
    assert path.read_bytes() == twin.read_bytes()


def test_attach_fills_the_past_from_the_coarse_archives_of_the_track(cli, tmp_path):
    values, outage = with_outage(after_hours=96)
    path = make_rrd(tmp_path / "a.rrd", values)
    cli("run", path, *AUTO)
    cli("attach", path)
    (event,) = cli.json("events")
    ((times, cells),) = archives_of(path).values()
    alerts = times[cells[:, 1] == 1]
    assert event["start"] - 1800 < alerts[0] <= event["start"]
    assert row_time(outage.stop - 1) <= alerts[-1] < row_time(outage.stop + 6)
    assert not np.isnan(cells[times > row_time(0), 1]).any()


def test_the_first_run_fills_a_file_that_was_attached_before_it(cli, path, state):
    assert "stay empty" in cli("attach", path).stdout
    cli("run", path, *AUTO)
    assert_cells_match_track(path, state)


def test_rows_finer_than_the_analysis_take_the_sample_that_covers_them(cli, tmp_path):
    archives = ("AVERAGE:0.1:1:1200", "AVERAGE:0.1:7:1235")
    path = make_rrd(tmp_path / "a.rrd", noisy(1500), step=10, archives=archives)
    cli("attach", path)
    for rows in (0, 1, 4, 1, 9, 30):
        last = extend(path, noisy(rows), step=10)
        cli("run", path, *AUTO)
        for times, cells in archives_of(path).values():
            np.testing.assert_array_equal(np.isnan(cells[-100:, 1]), times[-100:] > last // 60 * 60)


def test_attach_and_detach_cost_no_learning(cli, path, state, tmp_path):
    cli("run", path, *AUTO)
    quarters = np.array_split(VALUES[OUTAGE.start - 7 :], 8)
    for command, part in zip(("attach", "detach") * 4, quarters, strict=True):
        cli(command, path)
        extend(path, part)
        assert cli("run", path, *AUTO).output == ""
    (event,) = cli.json("events")
    assert (event["kind"], event["outcome"]) == ("drop", "recovered")


@pytest.mark.parametrize("writes", [0, 1, 300, 1100, 2500])
def test_a_run_with_nothing_new_repairs_an_interrupted_fill(cli, path, state, monkeypatch, writes):
    cli("run", path, *AUTO)
    allowed, real = iter(range(writes)), os.pwrite

    def write(descriptor, data, offset):
        if len(data) == 8 and next(allowed, None) is None:
            raise SystemExit(9)
        return real(descriptor, data, offset)

    with monkeypatch.context() as patch:
        patch.setattr(os, "pwrite", write)
        cli("attach", path, code=9)
    cli("run", path, *AUTO)
    assert_cells_match_track(path, state)


def test_a_row_that_the_poller_reuses_meanwhile_keeps_no_old_cell(cli, path, state, monkeypatch):
    cli("run", path, *AUTO)
    real, updates = CellWriter.put, [[100.0] * 3]

    def put(self, *arguments):
        if updates:
            extend(path, updates.pop())
        real(self, *arguments)

    monkeypatch.setattr(CellWriter, "put", put)
    cli("attach", path)
    newest = next(iter(archives_of(path).values())).values[-3:]
    np.testing.assert_array_equal(newest, [[100, np.nan, np.nan]] * 3)


def test_filling_takes_no_lock(cli, path, state, monkeypatch):
    cli("attach", path)
    real = CellWriter.put

    def put(self, *arguments):
        real(self, *arguments)
        subprocess.run(["rrdtool", "tune", path, "--heartbeat=value:600"], check=True)

    monkeypatch.setattr(CellWriter, "put", put)
    cli("run", path, *AUTO)
    assert_cells_match_track(path, state)


def test_a_poller_that_is_stuck_in_an_update_only_delays_the_cells(cli, path, state):
    cli("attach", path)
    with open(path, "r+b") as file:
        fcntl.lockf(file, fcntl.LOCK_EX)
        cli("run", path, *AUTO)
    assert np.isnan(next(iter(archives_of(path).values())).values[:, 1:]).all()
    cli("run", path, *AUTO)
    assert_cells_match_track(path, state)


def test_a_dry_run_and_a_file_without_columns_are_not_opened_for_writing(cli, path, monkeypatch):
    monkeypatch.setattr(fill, "fill_cells", None)
    cli("run", path, *AUTO)
    cli("attach", path)
    cli("run", path, "--dry-run", *AUTO)
    cli("run", path, *AUTO, code=1)


def test_attach_and_detach_take_the_name_of_a_series(cli, tmp_path):
    path = make_rrd(tmp_path / "a.rrd", [(1, 2)] * 9, sources=["up", "down"])
    cli("run", path, *AUTO)
    labels = {series["ds"]: series["label"] for series in cli.json("status")}
    assert cli("attach", labels["down"]).stdout == f"{path}: added down_alert, down_score\n"
    assert cli("detach", labels["up"]).stdout == f"{path}: nothing to remove\n"
