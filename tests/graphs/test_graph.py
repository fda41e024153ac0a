import os
import shlex
import subprocess
import sys

import numpy as np
import pytest
from matplotlib.image import imread

from rrdwrap.config import Config
from rrdwrap.graphs import rrdgraph
from rrdwrap.graphs.view import load_view
from tests.support.rrds import make_rrd, noisy, row_time, with_outage

VALUES, OUTAGE = with_outage()
NAMES = [
    "ping-::1",
    "derive-  TSO bytes tx",
    "ipt_bytes-tx_*",
    "TRUNK_[A_-_G1]",
    "-x",
    "50%s <b>&\\n'\"$(id)\\",
    "Zürich 東京",
]


def lane_columns(path):
    """The pixel columns of the verdict's lane that are marked, left of the legend."""
    pixels = imread(path)[:60, :-110, :3]
    return np.flatnonzero((np.abs(pixels - [0.357, 0.235, 0.769]).max(axis=2) < 0.02).any(axis=0))


def test_the_event_is_drawn_where_it_happened(cli, tmp_path):
    cli("run", source := make_rrd(tmp_path / "a.rrd", VALUES))
    (event,) = cli.json("events")
    cli("graph", source, "-o", tmp_path / "week.png")
    share = (event["end"] - event["detected_at"]) / (300 * len(VALUES))
    assert len(lane_columns(tmp_path / "week.png")) == pytest.approx(900 * share, abs=3)
    cli("graph", "--event", event["id"][:6], "-o", tmp_path / "close.png")
    assert len(lane_columns(tmp_path / "close.png")) > 3 * 900 * share
    cli("graph", source, "--until", row_time(OUTAGE.start - 9), "-o", tmp_path / "before.png")
    assert len(lane_columns(tmp_path / "before.png")) == 0


def test_a_file_that_no_run_has_seen_shows_the_same(cli, tmp_path, state):
    source = make_rrd(tmp_path / "a.rrd", VALUES)
    config = Config().with_options(state_dir=str(state))
    fresh = load_view(str(source), config, since=row_time(len(VALUES) - 500))
    assert not state.exists()
    cli("run", source)
    recorded = load_view(str(source), config, since=row_time(len(VALUES) - 500))
    np.testing.assert_allclose(fresh.band, recorded.band)
    assert {e.id for e in fresh.events} == {e.id for e in recorded.events} != set()
    assert fresh.lanes == recorded.lanes == ("auto", "plateau", "hw", "dta")


def test_the_default_data_source_is_the_one_that_alerted(cli, tmp_path, state):
    rows = np.column_stack((noisy(len(VALUES)), VALUES))
    cli("run", source := make_rrd(tmp_path / "a.rrd", rows, sources=["calm", "broken"]))
    assert load_view(str(source), Config().with_options(state_dir=str(state))).watch.ds == "broken"


@pytest.mark.parametrize("name", NAMES)
def test_an_odd_name_is_scored_and_drawn_intact(cli, tmp_path, monkeypatch, name):
    source = make_rrd(tmp_path / "rrd" / "plain.rrd", VALUES).rename(
        tmp_path / "rrd" / f"{name}.rrd"
    )
    monkeypatch.chdir(source.parent)
    cli("run", "--", source.name)
    assert [event["file"] for event in cli.json("events", "--file", source.name)] == [str(source)]
    calls, real = [], rrdgraph.call_librrd
    monkeypatch.setattr(rrdgraph, "call_librrd", lambda *words: calls.append(words) or real(*words))
    cli("graph", "-o", tmp_path / "a.svg", "--", source.name)
    assert (tmp_path / "a.svg").read_text().startswith("<?xml")
    assert any(word.startswith("--title=") and name in word for word in calls[1])
    assert not any(str(source.parent) in word for call in calls for word in call)
    defs = shlex.split(cli("graph", "--defs", "--", source.name).stdout)
    period = ["--start", str(row_time(0)), "--end", str(row_time(len(VALUES)))]
    peak = f"VDEF:peak={defs[0][4:].split('=')[0]},MAXIMUM"
    call = ["rrdtool", "graph", tmp_path / "own.png", *period, *defs, peak, "PRINT:peak:%.0lf"]
    assert (
        subprocess.run(call, capture_output=True, text=True, check=True).stdout.split()[-1] == "1"
    )


def test_a_name_that_is_not_utf8_is_scored_and_drawn(cli, tmp_path):
    source = make_rrd(tmp_path / "a.rrd", VALUES).rename(tmp_path / os.fsdecode(b"caf\xe9.rrd"))
    cli("run", source)
    (event,) = cli.json("events")
    assert event["file"].endswith("caf\\xe9.rrd")
    cli("graph", "--event", event["id"], "-o", tmp_path / "a.png")
    assert len(lane_columns(tmp_path / "a.png"))


@pytest.mark.parametrize(
    "values", [[np.nan] * 50, [0] * 50, [-5.0] * 50, [1e18, 1e18 + 512] * 25, [3]]
)
def test_a_series_without_spread_is_drawn(cli, tmp_path, values):
    cli("graph", make_rrd(tmp_path / "a.rrd", values), "-o", tmp_path / "a.png")
    assert imread(tmp_path / "a.png").shape[1] > 900


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "either -o IMAGE or --defs"),
        (["-o", "a.gif"], r".png or .svg"),
        (["-o", "a.png", "--ds", "valeu"], "Did you mean 'value'"),
        (["-o", "a.png", "--since", "1h"], "last updated at 2023-11-20"),
    ],
)
def test_a_wrong_call_says_what_to_do(cli, tmp_path, arguments, message):
    source = make_rrd(tmp_path / "a.rrd", noisy(50))
    assert message in cli("graph", source, *arguments, code=2).stderr


def test_the_font_libraries_complaints_are_not_mailed_by_cron(tmp_path):
    (fonts := tmp_path / "fonts.conf").write_text("<fontconfig><unknown/></fontconfig>")
    source, picture = make_rrd(tmp_path / "a.rrd", noisy(50)), tmp_path / "a.png"

    def complaints(*command):
        environment = {**os.environ, "FONTCONFIG_FILE": str(fonts)}
        return subprocess.run(command, env=environment, capture_output=True, check=True).stderr

    assert b"Fontconfig" in complaints("rrdtool", "graph", picture, "--title=a", "HRULE:1#000000")
    assert complaints(sys.executable, "-m", "rrdwrap", "graph", source, "-o", picture) == b""
