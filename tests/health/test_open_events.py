"""What the commands say of troubles that change while they last, through real runs."""

import pytest

from tests.support.clock import Clock
from tests.support.rrds import ROWS_PER_DAY, STEP

ROWS_PER_HOUR = ROWS_PER_DAY // 24


@pytest.fixture
def live(site, monkeypatch):
    """`live(rows, factor)` lets time pass with the port at that share of its level, and runs."""
    clock = Clock(monkeypatch, site.now)
    site.add("port")
    site.run()

    def live(rows, factor):
        site.advance(rows, ["port"], factor)
        clock.sleep(rows * STEP)
        site.run()

    return live


def test_a_fall_that_becomes_an_outage_is_shown_as_one_everywhere(site, cli, live, hook, tmp_path):
    site.configure({"type": "webhook", "url": hook.url, "updates": True})
    live(6 * ROWS_PER_HOUR, 0.6)
    assert site.events("--min-change", "90%") == []
    assert "down 40 %" in cli("check", "--by-severity", code=1).stdout
    live(ROWS_PER_HOUR, 0)
    (event,) = site.events("--min-change", "90%")
    assert (event["worst"], event["latest"], round(event["change"], 1)) == (0, 0, -0.4)
    (row,) = cli.json("status")
    assert (row["state"], row["severity"]) == ("alerting", "critical")
    assert "now 0" in row["reason"]
    assert "now 0" in cli("check", "--by-severity", "--min-change", "90%", code=2).stdout
    assert "Its latest level is 0" in cli("explain", "port").stdout
    assert 'level="worst"} 0\n' in cli("metrics").stdout
    assert 'rrdwrap_open_incidents_by_severity{severity="critical"} 1\n' in cli("metrics").stdout
    cli("report", "-o", tmp_path / "site")
    assert "worst 0, latest 0" in (tmp_path / "site" / "index.html").read_text()
    live(ROWS_PER_HOUR, 1)
    told = [(body["type"], body["severity"]) for body in hook.accepted]
    assert told == [("open", "warning"), ("update", "critical"), ("close", "critical")]
    assert "at worst 0, back to " in hook.accepted[-1]["text"]


def test_a_port_at_zero_for_days_is_not_normal_or_ok_until_someone_says_so(site, cli, live):
    for _ in range(5):
        live(ROWS_PER_DAY, 0)
        assert cli.json("status")[0]["state"] == "alerting"
        cli("check", code=2)
        cli("check", "--by-severity", code=2)
    cli("ack", site.events()[0]["id"], "--comment", "retired")
    live(ROWS_PER_HOUR, 0)
    cli("check", "--by-severity")
    assert "closed: acknowledged" in cli("events").stdout
    assert cli.json("status")[0]["state"] == "unrecovered"
    assert "acknowledged" in cli("explain", "port").stdout.splitlines()[1]
    live(ROWS_PER_HOUR, 1)
    assert cli.json("status")[0]["state"] == "normal"


def test_a_folder_that_is_renamed_during_an_outage_leaves_check_green_after_it(site, cli, live):
    live(ROWS_PER_HOUR, 0)
    cli("check", code=2)
    moved = site.rrds / "renamed" / "port.rrd"
    moved.parent.mkdir()
    site.files["port"] = site.files["port"].rename(moved)
    live(2, 0)
    live(ROWS_PER_HOUR, 1)
    cli("check")
    assert site.events("--open") == []
