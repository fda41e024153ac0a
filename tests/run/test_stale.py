import time

import pytest

from rrdwrap.store import Database
from rrdwrap.store.alert_log import read_alert_logs
from rrdwrap.times import DAY, HOUR, MINUTE
from tests.support.clock import Clock
from tests.support.rrds import STEP, extend, make_rrd, noisy, with_outage
from tests.support.ticking import Hosts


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


@pytest.mark.parametrize("jump", [30 * DAY, -30 * DAY])
def test_setting_the_date_makes_nothing_stale(cli, clock, live, jump):
    for change in jump, -jump:
        clock.set_date(time.time() + change)
        cli("run", live.parent)
    assert cli.json("events") == []


def test_a_deleted_file_is_not_stale(cli, clock, live):
    live.unlink()
    clock.sleep(DAY)
    cli("run", live.parent, code=1)
    assert cli.json("events") == []


def test_a_file_never_seen_to_advance_is_not_stale_and_its_open_event_ends(cli, clock, tmp_path):
    values, outage = with_outage()
    path = make_rrd(tmp_path / "old.rrd", values[: outage.stop])
    for _ in range(3):
        cli("run", path)
        clock.sleep(2 * DAY)
    assert [(e["kind"], e["outcome"]) for e in cli.json("events")] == [("drop", "adopted")]


@pytest.fixture
def hosts(cli, clock, tmp_path):
    return Hosts(cli, clock, tmp_path).add("sw1/1", "sw1/2", "sw2/1", "sw2/2")


def stale(hosts):
    return [e for e in hosts.events() if e["kind"] == "stale"]


def test_a_punctual_host_that_goes_silent_is_critical_within_four_polls(hosts):
    hosts.poll(2)
    stopped = hosts.clock.now
    hosts.poll(3, silent="sw1")
    assert stale(hosts) == []
    hosts.poll(1, silent="sw1")
    found = [(e["host"], e["severity"], e["pattern"], e["start"]) for e in stale(hosts)]
    assert found == [("sw1", "critical", "missing", stopped)] * 2
    hosts.poll(1, rows=8, silent="sw1")
    hosts.poll()
    assert [e["outcome"] for e in stale(hosts)] == ["recovered"] * 2
    assert [e["kind"] for e in hosts.events() if not e["history"]] == ["stale"] * 2


def test_one_file_of_a_live_host_waits_two_hours_and_is_a_warning(hosts):
    hosts.poll(2)
    hosts.poll(rows=24, silent="sw1/1")
    assert stale(hosts) == []
    hosts.poll(silent="sw1/1")
    assert [e["severity"] for e in stale(hosts)] == ["warning"]


def test_a_host_whose_poller_writes_only_unknowns_is_critical(hosts, state):
    hosts.poll(6, blank="sw1")
    hosts.poll(rows=3, blank="sw1")
    found = [(e["host"], e["kind"], e["severity"], e["reason"]) for e in hosts.events("--open")]
    assert found == [("sw1", "gap", "critical", "The whole host has gone silent.")] * 2
    hosts.poll()
    lines = [(line["type"], line["severity"]) for line in read_alert_logs(str(state))]
    assert lines == [("open", "critical")] * 2 + [("close", "critical")] * 2


def test_gaps_are_warnings_while_any_series_of_their_host_has_values(hosts):
    hosts.add("sw1/10", "sw1/11")
    hosts.poll(2, rows=12, blank="sw1/1")
    assert [e["severity"] for e in hosts.events("--open")] == ["warning"] * 3


def test_an_old_gap_is_no_part_of_its_hosts_silence(hosts):
    hosts.add("sw1/3")
    hosts.poll(rows=36, blank="sw1/1")
    hosts.poll(rows=6, blank="sw1")
    assert [e["severity"] for e in hosts.events("--open")] == ["warning", "critical", "critical"]


def test_an_explicit_stale_after_keeps_its_meaning(hosts):
    hosts.configure('stale_after = "2h"')
    hosts.poll(2)
    hosts.poll(rows=24, silent="sw1")
    assert stale(hosts) == []
    hosts.poll(silent="sw1")
    assert [e["severity"] for e in stale(hosts)] == ["critical"] * 2


def test_a_restart_of_this_machine_silences_no_host(hosts, clock, state):
    hosts.poll(2)
    clock.sleep(40 * MINUTE)
    with Database(state, "w") as database:
        database.set("clock_boot", "an earlier one")
    clock.uptime = MINUTE
    hosts.run()
    assert stale(hosts) == []


@pytest.mark.parametrize("every", [30 * MINUTE, 4 * HOUR])
def test_a_cache_that_holds_rows_back_is_learned_and_a_real_stop_is_still_told(hosts, clock, every):
    for _ in range(3):
        clock.sleep(every - STEP)
        hosts.run()
        clock.sleep(STEP)
        for path in hosts.files.values():
            extend(path, noisy(every // STEP, 820, seed=clock.now))
        hosts.run()
    assert len(stale(hosts)) == (4 if every > 2 * HOUR else 0)  # nothing foretold the first pause
    assert all(e["end"] for e in stale(hosts))
    clock.sleep(2 * every + 2 * STEP)
    hosts.run()
    assert [e["severity"] for e in stale(hosts) if not e["end"]] == ["critical"] * 4


def test_a_host_that_is_off_every_night_is_told_three_times_but_one_long_stop_is_no_habit(hosts):
    hosts.poll(2)
    for night in range(1, 5):
        hosts.poll(rows=96, silent="sw1")
        hosts.poll(rows=192)
        assert len(stale(hosts)) == 2 * min(night, 3)


def test_runs_that_were_missed_teach_no_pause(hosts):
    hosts.poll(2)
    hosts.poll(rows=100)
    hosts.poll(4, silent="sw1")
    assert len(stale(hosts)) == 2


def test_a_file_that_goes_back_in_time_has_not_resumed(hosts):
    old = hosts.files["sw1/1"].read_bytes()
    hosts.poll(2)
    hosts.poll(4, silent="sw1")
    hosts.files["sw1/1"].write_bytes(old)
    hosts.run()
    assert [e["end"] for e in stale(hosts)] == [None, None]
