"""Every command takes the names and ids that the others print."""

import numpy as np
import pytest

from tests.support.rrds import make_rrd, with_outage


@pytest.fixture
def munin(cli, tmp_path):
    folder = tmp_path / "munin" / "example.com"
    for name in ("web1.example.com-if_eth0-down", "web1.example.com-if_eth0-up", "web10.b.c-a-b"):
        make_rrd(folder / f"{name}-d.rrd", with_outage()[0] * 1000, sources=["42"])
    cli("run", folder, "--detector", "auto", "--jobs", 1)
    return folder


def test_a_host_a_name_and_a_path_choose_the_same_series_everywhere(cli, munin, monkeypatch):
    monkeypatch.chdir(munin)
    for pattern, labels in {
        "web1": ["web1 eth0 traffic in", "web1 eth0 traffic out"],
        "web1 eth0 traffic in": ["web1 eth0 traffic in"],
        "./web1.example.com-if_eth0-up-d.rrd": ["web1 eth0 traffic out"],
        "web": [],
    }.items():
        for command in (["events", "--file"], ["status", "--file"], ["status"]):
            assert sorted(row["label"] for row in cli.json(*command, pattern)) == labels
        assert f": {len(labels)} series" in cli("silence", pattern, "--reason", "x").stdout
    assert ": 2 series" in cli("silence", "web1", "--ds", "4*", "--reason", "x").stdout


def test_a_pattern_that_fits_nothing_does_not_pass_for_good_news(cli, munin):
    assert "'wbe1' fits no watched series" in cli("events", "--file", "wbe1").stderr
    assert "'wbe1' fits no watched series" in cli("check", "--file", "wbe1").stdout
    assert "fits no" not in cli("check", "--file", "web1").stdout


def test_explain_and_graph_take_a_name_or_an_id(cli, munin, tmp_path):
    (event,) = cli.json("events", "--file", "web1 eth0 traffic out")
    assert cli("explain", "web1 eth0 traffic out").stdout == cli("explain", event["file"]).stdout
    assert f"event {event['id']})" in cli("explain", event["id"][:8]).stdout
    assert "fits 2 series" in cli("explain", "web1", code=2).stderr
    assert "no such file" in cli("explain", "nonesuch", code=1).stderr
    for subject in (["web1 eth0 traffic out"], ["--event", event["incident"]]):
        cli("graph", *subject, "-o", tmp_path / "graph.png")
        assert (tmp_path / "graph.png").read_bytes().startswith(b"\x89PNG")
        (tmp_path / "graph.png").unlink()


@pytest.mark.parametrize(
    ("arguments", "warns"),
    [
        ("run --set ks.window=2h", True),
        ("run --set dta.alpha=0.1", False),
        ("run --set dta.alpha=0.1 --detector hw", True),
        ("cron --set ks.window=2h", True),
        ("scan --set dta.alpha=0.1", True),
        ("scan --set dta.alpha=0.1 --detector dta", False),
    ],
)
def test_a_parameter_for_a_detector_that_is_not_in_use_is_pointed_out(
    cli, tmp_path, arguments, warns
):
    path = make_rrd(tmp_path / "a.rrd", [1.0] * 20)
    assert ("--set has no effect" in cli(*arguments.split(), path).stderr) == warns


@pytest.fixture
def port(cli, tmp_path):
    """A file of two data sources, and the name of the second."""
    values = with_outage()[0]
    path = make_rrd(tmp_path / "rrd/port.rrd", np.c_[values, 2 * values], sources=["a", "b"])
    cli("run", path.parent, "--detector", "auto", "--jobs", 1)
    return path, next(row["label"] for row in cli.json("status") if row["ds"] == "b")


@pytest.mark.parametrize("command", ["fetch", "forecast", "bands", "label"])
def test_a_name_stands_for_its_file_and_data_source(cli, port, command):
    path, name = port
    assert cli.json(command, name) == cli.json(command, path, "--ds", "b") != []


def test_a_name_narrows_evaluate_unless_its_folder_is_given_too(cli, port):
    def scored(*paths):
        options = ("--labeller", "--by-series", "--detector", "plateau")
        return [row["ds"] for row in cli.json("evaluate", *paths, *options)]

    path, name = port
    assert (scored(name), scored(name, path.parent)) == (["b"], ["a", "b"])


def test_a_host_stands_for_its_series_and_a_misspelt_name_gets_the_nearest(cli, munin):
    assert len({row["file"] for row in cli.json("label", "web1")}) == 2
    assert "'web1 eth0 traffic out'" in cli("fetch", "web1 eht0 traffic out", code=1).stderr
