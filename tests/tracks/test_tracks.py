import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
import rrdtool

from rrdwrap.rrd import open_rrd
from rrdwrap.tracks.track import track_path
from tests.support.outcome import assert_same_outcome, track_rows
from tests.support.rrds import MONDAY, ROWS_PER_DAY, extend, make_rrd, noisy, with_outage

VALUES, OUTAGE = with_outage()


@pytest.fixture
def source(cli, tmp_path):
    cli("run", path := make_rrd(tmp_path / "a.rrd", VALUES))
    return path


@pytest.fixture
def track(source, state):
    return Path(track_path(str(state), str(source), "value"))


def test_a_track_is_a_small_ordinary_rrd_on_the_sources_rows(cli, source, track):
    (event,) = cli.json("events")
    end = rrdtool.last(str(source))
    assert rrdtool.last(str(track)) == end
    assert track.stat().st_size < 180 * 1024
    (start, _, step), names, rows = rrdtool.fetch(
        str(track), "AVERAGE", f"-s{end - 86400}", f"-e{end - 1}"
    )
    assert step == 300
    assert names == (
        "alert",
        "score",
        "expected",
        "lower",
        "upper",
        "plateau",
        "hw",
        "dta",
        "severity",
    )
    times, rows = start + step * np.arange(1, len(rows) + 1), np.array(rows, dtype=float)
    assert times[rows[:, 0] == 1][0] == event["start"]
    assert (rows[:, 1].max(), rows[-1, 0]) == (event["score"], 0)
    assert ((rows[:, 3] < rows[:, 2]) & (rows[:, 2] < rows[:, 4])).all()


def test_an_alert_survives_consolidation(cli, source, track):
    end = extend(source, noisy(3 * ROWS_PER_DAY, seed=3))
    cli("run", source)
    for resolution in 1800, 7200, 86400:
        period = f"-s{MONDAY + 2 * 86400}", f"-e{end // 86400 * 86400}"
        (_, _, step), _, rows = rrdtool.fetch(str(track), "MAX", f"-r{resolution}", *period)
        assert (step, max(row[0] or 0 for row in rows)) == (resolution, 1)


@pytest.mark.parametrize("new_rows", [0, 3])
@pytest.mark.parametrize("harm", ["delete", "truncate", "overwrite", "dump and restore"])
def test_a_lost_track_is_rebuilt(cli, source, track, state, tmp_path, harm, new_rows):
    shutil.copytree(state, tmp_path / "undisturbed")
    if harm == "delete":
        shutil.rmtree(state / "tracks")
    elif harm == "dump and restore":
        subprocess.run(["rrdtool", "dump", track, tmp_path / "a.xml"], check=True)
        subprocess.run(["rrdtool", "restore", "-f", tmp_path / "a.xml", track], check=True)
    else:
        track.write_bytes(track.read_bytes()[:9000] if harm == "truncate" else b"x" * 200_000)
    extend(source, noisy(new_rows))
    for folder in state, tmp_path / "undisturbed":
        assert cli("run", source, "--state-dir", folder).output == ""
    assert_same_outcome(state, tmp_path / "undisturbed")


def test_another_detector_gets_a_column_and_the_past_is_kept(cli, source, state):
    before = track_rows(state, source, archive=2)[1]
    cli("run", source, "--detector", "auto", "--detector", "ks", "--detector", "dta")
    after = track_rows(state, source, archive=2)[1]
    assert list(after)[5:] == ["ks", "dta", "severity"]
    for name in "alert", "dta":
        np.testing.assert_array_equal(after[name], before[name])


def test_a_track_of_a_newer_format_is_refused_and_kept(cli, source, track):
    with open_rrd(track) as rrd:
        mark_at = rrd.layout.shape.parameters_at
    data = bytearray(track.read_bytes())
    data[mark_at] = 3
    track.write_bytes(data)
    assert "format 3 is newer" in cli("run", source, code=1).stderr
    assert track.read_bytes() == data
