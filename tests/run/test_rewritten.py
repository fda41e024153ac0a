"""History that the poller's own tools have changed, and updates that are seen half done."""

import re
import subprocess

import numpy as np
import pytest
import rrdtool

from rrdwrap.rrd import open_rrd
from tests.support.clock import Clock
from tests.support.outcome import assert_same_outcome
from tests.support.rrds import MUNIN, ROWS_PER_DAY, STEP, extend, make_rrd, noisy, row_time

ROWS = 21 * ROWS_PER_DAY
VALUES = noisy(ROWS + 120, 8e5, 0.05) * (1 + 0.4 * np.sin(np.arange(ROWS + 120) / 288 * 2 * np.pi))


def edit_dump(path, change):
    """As Cacti's spike removal and RRDtool's removespikes do."""
    text = subprocess.check_output(["rrdtool", "dump", path], text=True)
    text = re.sub(r"<v>([^<]+)</v>", lambda cell: f"<v>{change(float(cell[1])):.10e}</v>", text)
    subprocess.run(["rrdtool", "restore", "-f", "-", path], input=text, text=True, check=True)


REWRITES = {
    "dump and restore": (lambda path: edit_dump(path, float), 1),
    "peaks made unknown": (lambda path: edit_dump(path, lambda v: np.nan if v > 1.1e6 else v), 1),
    "peaks made average": (lambda path: edit_dump(path, lambda v: 8e5 if v > 1.2e6 else v), 1),
    "bytes to bits": (lambda path: edit_dump(path, lambda v: 8 * v), 8),
    "a new maximum": (lambda path: rrdtool.tune(str(path), "--maximum", "value:1e9"), 1),
    "a longer archive": (lambda path: rrdtool.tune(str(path), "RRA#0:+2000"), 1),
    "another data source": (lambda path: rrdtool.tune(str(path), "DS:new:GAUGE:600:U:U"), [1, 1]),
}


@pytest.mark.parametrize(
    ("rewrite", "last"),
    [
        *((rewrite, "usual") for rewrite in REWRITES),
        ("peaks made average", "spike"),
        ("bytes to bits", "unknown"),
    ],
)
def test_rewritten_history_causes_no_alert(cli, tmp_path, monkeypatch, rewrite, last):
    clock, values = Clock(monkeypatch, row_time(ROWS)), VALUES[:ROWS].copy()
    values[-1] = {"usual": values[-1], "spike": 9e7, "unknown": np.nan}[last]
    path = make_rrd(tmp_path / "a.rrd", values, archives=MUNIN)
    run = "run", path, "--detector", "auto"
    cli(*run)
    change, factor = REWRITES[rewrite]
    change(path)
    for rows in VALUES[ROWS : ROWS + 1], VALUES[ROWS + 1 :]:
        extend(path, np.outer(rows, factor))
        clock.sleep(len(rows) * STEP)
        cli(*run)
    assert [event for event in cli.json("events") if not event["history"]] == []


@pytest.mark.parametrize("first", ["rings", "time"])
def test_an_update_without_a_lock_that_is_half_done_is_read_later(
    cli, state, tmp_path, monkeypatch, first
):
    Clock(monkeypatch, row_time(600))
    path = make_rrd(tmp_path / "a.rrd", VALUES[:600], archives=MUNIN)
    cli("run", path)
    cli("run", path, "--state-dir", tmp_path / "twin")
    extend(path, VALUES[600:605])
    before = path.read_bytes()
    extend(path, VALUES[605:606])
    after = path.read_bytes()
    with open_rrd(path) as rrd:
        at = rrd.layout.live_at + 8
    path.write_bytes(before[:at] + after[at:] if first == "rings" else after[:at] + before[at:])
    for _ in range(2):
        assert cli("run", path).output == ""
    path.write_bytes(after)
    assert cli("run", path).output == ""
    cli("run", path, "--state-dir", tmp_path / "twin")
    assert_same_outcome(state, tmp_path / "twin")


def test_rings_that_stay_out_of_step_are_doubted_for_one_update_only(cli, tmp_path):
    path = make_rrd(tmp_path / "a.rrd", VALUES[:600])
    cli("run", path)
    before = path.read_bytes()
    extend(path, VALUES[600:601])
    with open_rrd(path) as rrd:
        at = rrd.layout.live_at + 8
    path.write_bytes(before[:at] + path.read_bytes()[at:])
    extend(path, VALUES[601:602])
    assert cli("run", path).output == ""
    extend(path, VALUES[602:603])
    assert "relearned" in cli("run", path).output
