"""Every command takes the names and ids that the others print."""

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
        "web1": ["web1 eth0 in", "web1 eth0 out"],
        "web1 eth0 in": ["web1 eth0 in"],
        "./web1.example.com-if_eth0-up-d.rrd": ["web1 eth0 out"],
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
    (event,) = cli.json("events", "--file", "web1 eth0 out")
    assert cli("explain", "web1 eth0 out").stdout == cli("explain", event["file"]).stdout
    assert f"Alert: a drop (event {event['id']})" in cli("explain", event["id"][:8]).stdout
    assert "fits 2 series" in cli("explain", "web1", code=2).stderr
    assert "no such file" in cli("explain", "nonesuch", code=1).stderr
    for subject in (["web1 eth0 out"], ["--event", event["incident"]]):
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
