import numpy as np
import pytest

from rrdwrap.errors import UsageError
from rrdwrap.evaluation import Injector
from tests.support.rrds import make_rrd

DAYS = np.arange(24 * 288) / 288
NOISE = np.random.default_rng(1).lognormal(0, 0.05, len(DAYS))
TRAFFIC = (100 + 60 * np.sin(2 * np.pi * DAYS)) * NOISE
WHOLE = [f"AVERAGE:0.5:1:{len(DAYS)}"]


def scored(cli, path, pattern, *more):
    (row,) = cli.json("evaluate", path, "--inject-pattern", pattern, "--detector", "auto", *more)
    return row


@pytest.mark.parametrize("pattern", ["outage", "surge", "flapping", "frozen", "ceiling", "creep"])
def test_the_verdict_catches_each_injected_trouble(cli, tmp_path, pattern):
    row = scored(cli, make_rrd(tmp_path / "a.rrd", TRAFFIC, archives=WHOLE), pattern)
    assert row["events"] >= (1 if pattern in ("ceiling", "creep", "surge") else 4)
    assert row["caught"] > row["events"] / 2 and row["false_alerts"] <= 1


def test_only_a_series_that_can_run_out_is_made_to_fill(cli, tmp_path):
    disk = tmp_path / "munin/example.com/web1.example.com-df-_dev_sda1-g.rrd"
    make_rrd(disk, 50 + NOISE / 10, sources=["42"], archives=WHOLE)
    row = scored(cli, disk, "filling")
    assert (row["events"], row["caught"]) == (1, 1)
    assert not scored(cli, make_rrd(tmp_path / "a.rrd", NOISE, archives=WHOLE), "filling")["events"]


@pytest.mark.parametrize("pattern", ["outage", "flapping", "frozen"])
def test_nothing_is_planted_where_it_would_be_no_news(cli, tmp_path, pattern):
    idle_by_night = np.where(DAYS % 1 < 0.3, 0, TRAFFIC)
    path = make_rrd(tmp_path / "a.rrd", idle_by_night, archives=WHOLE)
    assert not scored(cli, path, pattern)["events"]


def test_severity_leaves_out_lesser_events(cli, tmp_path):
    path = make_rrd(tmp_path / "a.rrd", TRAFFIC, archives=WHOLE)
    assert scored(cli, path, "outage", "--severity", "critical")["caught"]
    assert not scored(cli, path, "shift", "--inject-size=50%", "--severity", "critical")["caught"]


def test_wrong_requests_are_refused(cli):
    with pytest.raises(UsageError, match="Did you mean 'outage'"):
        Injector(pattern="outtage")
    options = ("--inject-pattern=surge", "--inject-size=50%")
    assert "is for shifts" in cli("evaluate", "a.rrd", *options, code=2).stderr
