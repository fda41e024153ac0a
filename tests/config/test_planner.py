import numpy as np
import pytest

from rrdwrap.config import Config
from rrdwrap.parsing.patterns import path_matcher
from rrdwrap.rrd import open_rrd
from tests.support.hosts import PINGS, PORT, configured, host_file, plan, port_rows
from tests.support.rrds import ROWS_PER_DAY, extend, make_rrd, noisy, with_outage


@pytest.mark.parametrize(
    ("pattern", "matches"),
    [
        ("*.rrd", True),
        ("sw1", True),
        ("sw1/", True),
        ("sw?/TRUNK*", True),
        ("TRUNK_[A].rrd", True),
        ("TRUNK_[A]", True),
        ("/srv/rrd", True),
        ("**/sw1/**/*.rrd", True),
        ("/rrd", False),
        ("w1", False),
        ("sw", False),
    ],
)
def test_a_pattern_matches_whole_parts_of_a_path(pattern, matches):
    assert path_matcher((pattern,))("/srv/rrd/sw1/TRUNK_[A].rrd") is matches


def test_each_layer_wins_over_the_one_before(tmp_path):
    path = host_file("smokeping", tmp_path / "a.rrd", PINGS)

    def profile(config):
        return plan(config, path)["median"].treatment.profile

    top = 'profile = "sustained"\n'
    rule = top + '[[rule]]\nmatch = "a"\nprofile = "sensitive"\n'
    assert profile(Config()) == "latency"
    assert profile(configured(tmp_path, top)) == "sustained"
    assert profile(configured(tmp_path, rule)) == "sensitive"
    assert profile(configured(tmp_path, rule + '[[rule]]\nprofile = "latency"')) == "latency"
    assert profile(configured(tmp_path, rule).with_options(profile="sustained")) == "sustained"


def test_parameters_merge_one_by_one(tmp_path):
    text = """parameters.plateau = {history = "2d", trigger = "1h", sensitivity = 2}
              rule = [{parameters.plateau = {trigger = "2h", sensitivity = 3}}]"""
    config = configured(tmp_path, text).with_options(parameters={"plateau": {"sensitivity": "4"}})
    treatment = plan(config, make_rrd(tmp_path / "x.rrd"))["value"].treatment
    assert treatment.parameters["plateau"] == {"history": "2d", "trigger": "2h", "sensitivity": "4"}


def test_rules_skip_restore_and_rename_data_sources(tmp_path):
    text = """rule = [{ds = "loss", skip = true},
                      {ds = "ping1", skip = false, label = "{file}: {ds} {x}", unit = "s"}]"""
    watches = plan(configured(tmp_path, text), host_file("smokeping", tmp_path / "a.rrd", PINGS))
    assert [ds for ds, watch in watches.items() if not watch.skip] == ["median", "ping1"]
    assert (watches["ping1"].label, watches["ping1"].unit) == ("a: ping1 {x}", "s")


def test_a_rule_forces_or_removes_a_preset(tmp_path):
    text = 'rule = [{match = "a", preset = "none"}, {match = "uptime", preset = "collectd"}]'
    config = configured(tmp_path, text)
    assert not plan(config, host_file("smokeping", tmp_path / "a.rrd", PINGS))["ping1"].skip
    assert plan(config, make_rrd(tmp_path / "uptime.rrd"))["value"].skip


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("", ["a", "b"]),
        ('exclude = "a.rrd"', ["b"]),
        ('include = "rrd/a*"', ["a"]),
        ('min_change = "90%"', []),
        ('[[rule]]\nmatch = "b"\nmin_duration = "8h"', ["a"]),
        ('[[rule]]\nmatch = "a"\ndirection = "rise"', ["b"]),
    ],
)
def test_the_file_decides_which_drops_are_events(cli, tmp_path, text, names):
    for name in "ab":
        make_rrd(tmp_path / f"rrd/{name}.rrd", with_outage()[0])
    config = configured(tmp_path, f'sources = "rrd"\n{text}')
    assert [event["label"] for event in cli.json("scan", "--config", config.file)] == names


def test_the_file_decides_which_tracks_are_written(cli, tmp_path, state):
    for name in "ab":
        make_rrd(tmp_path / f"rrd/{name}.rrd", noisy(50))
    text = 'sources = "rrd"\ntrack_scores = ["dta"]\nrule = [{match = "a.rrd", tracks = false}]'
    cli("run", "--config", configured(tmp_path, text).file)
    (track,) = state.glob("tracks/**/*.rrd")
    with open_rrd(track) as rrd:
        assert (track.parent.name, rrd.header.names[5:]) == ("b", ("dta", "severity"))


def test_an_idle_port_costs_no_track_until_it_carries_traffic(cli, tmp_path, state):
    trickle = np.random.default_rng(1).uniform(0, 40, 3 * ROWS_PER_DAY)
    path = host_file("librenms", tmp_path / "sw/port-id1.rrd", PORT, port_rows(trickle))
    cli("run", path)
    assert {row["state"] for row in cli.json("status")} == {"skipped"}
    assert "idle" in next(row["reason"] for row in cli.json("status") if row["ds"] == "INOCTETS")
    assert not list(state.glob("tracks/**/*.rrd"))
    extend(path, port_rows([1e6]))
    cli("run", path)
    assert {track.stem for track in state.glob("tracks/**/*.rrd")} == {"INOCTETS", "OUTOCTETS"}


@pytest.mark.parametrize(("days", "idle"), [(0.1, False), (10, False), (30, True)])
def test_a_port_that_went_quiet_is_idle_only_weeks_later(tmp_path, days, idle):
    traffic = np.concatenate([noisy(100, 1e6), np.zeros(int(days * ROWS_PER_DAY))])
    path = host_file("mrtg", tmp_path / "a.rrd", "ds0 ds1", np.column_stack([traffic, traffic]))
    assert bool(plan(Config(), path)["ds0"].skip) is idle
