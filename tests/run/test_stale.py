import time

import pytest

from rrdwrap.times import DAY, HOUR
from tests.support.clock import Clock
from tests.support.rrds import STEP, extend, make_rrd, noisy, with_outage


@pytest.fixture
def clock(monkeypatch):
    return Clock(monkeypatch)


@pytest.fixture
def live(cli, clock, tmp_path):
    path = make_rrd(tmp_path / "rrd" / "a.rrd", noisy(100), start=clock.now - 100 * STEP)
    cli("run", path.parent)
    return path


def test_a_file_that_stops_is_stale_until_it_resumes(cli, clock, live):
    stopped = clock.now
    clock.sleep(1.5 * HOUR)
    cli("run", live.parent)
    assert cli.json("events") == []
    for _ in range(2):
        clock.sleep(HOUR)
        cli("run", live.parent)
    (event,) = cli.json("events", "--open")
    assert (event["kind"], event["start"], event["label"]) == ("stale", stopped, "a")
    assert event["detected_at"] == stopped + 2 * HOUR
    extend(live, noisy(42))
    cli("run", live.parent)
    assert [event["outcome"] for event in cli.json("events")] == ["recovered"]


def test_a_retired_file_is_given_up_after_three_days(cli, clock, live):
    for _ in range(5):
        clock.sleep(DAY)
        cli("run", live.parent)
    assert [event["outcome"] for event in cli.json("events")] == ["adopted"]


@pytest.mark.parametrize("jump", [30 * DAY, -30 * DAY])
def test_setting_the_date_makes_nothing_stale(cli, clock, live, jump):
    for change in jump, -jump:
        clock.set_date(time.time() + change)
        cli("run", live.parent)
    assert cli.json("events") == []


def test_a_deleted_file_is_not_stale(cli, clock, live):
    live.unlink()
    clock.sleep(DAY)
    assert cli("run", live.parent).output == ""
    assert cli.json("events") == []


def test_a_file_never_seen_to_advance_is_not_stale_and_its_open_event_ends(cli, clock, tmp_path):
    values, outage = with_outage()
    path = make_rrd(tmp_path / "old.rrd", values[: outage.stop])
    for _ in range(3):
        cli("run", path)
        clock.sleep(2 * DAY)
    assert [(e["kind"], e["outcome"]) for e in cli.json("events")] == [("drop", "adopted")]
