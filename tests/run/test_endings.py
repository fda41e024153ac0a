import pytest

from rrdwrap.times import DAY
from tests.support.clock import Clock
from tests.support.rrds import ROWS_PER_DAY, make_rrd
from tests.support.ticking import Hosts


@pytest.fixture
def hosts(cli, monkeypatch, tmp_path):
    hosts = Hosts(cli, Clock(monkeypatch), tmp_path).add("sw1/1", "sw2/1")
    hosts.poll(2)
    return hosts


def endings(hosts):
    return [(event["pattern"], event["outcome"], event["ending"]) for event in hosts.events()]


def test_a_silent_host_and_its_outage_stay_open_for_thirty_days(hosts):
    hosts.poll(rows=6, dead="sw1")
    hosts.poll(2, rows=29 * ROWS_PER_DAY // 2, silent="sw1")
    assert endings(hosts) == [("outage", None, None), ("missing", None, None)]
    hosts.poll(2, rows=ROWS_PER_DAY, silent="sw1")
    assert endings(hosts) == [("outage", "adopted", "expired"), ("missing", "adopted", "expired")]


@pytest.mark.parametrize(("trouble", "pattern"), [("dead", "outage"), ("silent", "missing")])
def test_an_acknowledged_event_closes_at_three_days_and_does_not_return(
    cli, hosts, trouble, pattern
):
    hosts.poll(rows=6, **{trouble: "sw1"})
    cli("ack", hosts.events()[0]["id"])
    hosts.poll(rows=2 * ROWS_PER_DAY, **{trouble: "sw1"})
    assert endings(hosts) == [(pattern, None, None)]
    for _ in range(2):
        hosts.poll(rows=ROWS_PER_DAY, **{trouble: "sw1"})
        assert endings(hosts) == [(pattern, "adopted", "acknowledged")]
    hosts.poll(2, rows=ROWS_PER_DAY)
    hosts.poll(rows=6, **{trouble: "sw1"})
    assert len(hosts.events("--open")) == 1


def test_a_port_at_zero_for_five_days_is_never_normal_even_once_it_looks_idle(cli, hosts):
    hosts.configure('[[rule]]\nmatch = "*"\nidle_below = 1')
    for _ in range(3):
        hosts.poll(rows=7 * ROWS_PER_DAY, dead="sw1")
        assert endings(hosts) == [("outage", None, None)]
        cli("check", "--by-severity", code=2)


def test_a_port_whose_outage_expired_is_unrecovered_and_not_just_idle(cli, hosts):
    hosts.configure('[[rule]]\nmatch = "*"\nidle_below = 1')
    hosts.poll(5, rows=8 * ROWS_PER_DAY, dead="sw1")
    assert endings(hosts) == [("outage", "adopted", "expired")]
    dead, _ = cli.json("status")
    assert dead["state"] == "unrecovered"
    assert dead["reason"].startswith("idle, as in the outage event closed on")
    hosts.poll(2, rows=12)
    assert "unrecovered" not in [series["state"] for series in cli.json("status")]


def test_a_series_that_a_rule_skips_closes_as_removed(hosts):
    hosts.poll(rows=6, dead="sw1")
    hosts.configure('[[rule]]\nmatch = "sw1/*"\nskip = true')
    hosts.clock.sleep(DAY / 100)
    hosts.run()
    assert endings(hosts) == [("outage", "adopted", "removed")]


def test_an_outage_outlasts_a_file_that_the_poller_makes_anew(hosts):
    hosts.poll(rows=ROWS_PER_DAY, dead="sw1")
    make_rrd(hosts.files["sw1/1"], start=hosts.clock.now)
    hosts.poll(2, rows=6, dead="sw1")
    assert endings(hosts) == [("outage", None, None)]
    hosts.poll(rows=12)
    assert endings(hosts) == [("outage", "recovered", None)]
