"""Whole cases, in files laid out as the monitoring systems make them."""

import numpy as np
import pytest

from rrdwrap.analysis import scan
from rrdwrap.analysis.follower import Feed
from rrdwrap.columns import EXPECTED
from rrdwrap.config import Config
from rrdwrap.rrd import open_rrd
from rrdwrap.series.stitch import first_sample, last_sample
from rrdwrap.times import HOUR
from tests.support.hosts import PINGS, configured, host_file, ping_rows, plan
from tests.support.patterns import between, hours, jitter, office
from tests.support.rrds import MONDAY, extend, make_rrd
from tests.support.troubles import T, hour_of, ramp, until

AT = hours(34)


def events_in(path, config=None):
    return scan([path], config or Config(), jobs=1).events


def port(folder, values, name="sw1_traffic_in_1"):
    rows = np.column_stack([values * 1e6, values * 3e5])
    return host_file("cacti", folder / f"rra/{name}.rrd", "traffic_in traffic_out", rows)


def munin(folder, name, values):
    return host_file("munin", folder / f"munin/db/db.example.org-{name}-g.rrd", "42", values)


@pytest.mark.parametrize("ports", [20, 1])
def test_dead_ports_are_critical_by_the_third_row_and_recover_within_three(cli, tmp_path, ports):
    past = AT[until(T)]
    paths = [
        port(tmp_path, office(past) * jitter(past, seed=n), f"sw1_traffic_in_{n}")
        for n in range(ports)
    ]

    def after(rows, level):
        for path in paths:
            extend(path, [[level * (1e6 + row), level * (3e5 + row)] for row in range(rows)])
        cli("run", tmp_path / "rra", "--jobs", 1, "--detector", "auto")
        return cli.json("events")

    assert after(0, 0) == []
    dead = after(3, 0)
    assert [(e["pattern"], e["severity"]) for e in dead] == [("outage", "critical")] * 2 * ports
    assert len({event["incident"] for event in dead}) == 1
    after(9, 0)
    back = after(3, 100)
    assert [event["outcome"] for event in back] == ["recovered"] * 2 * ports
    keys = "id", "start", "end", "severity", "pattern", "reason", "latest", "worst"
    scanned = sorted([vars(event)[key] for key in keys] for event in events_in(tmp_path / "rra"))
    assert scanned == sorted([event[key] for key in keys] for event in back)


@pytest.mark.parametrize(("rows", "told"), [(2, 0), (3, 1)])
def test_a_leap_of_a_counter_is_a_surge_by_its_third_row_though_two_look_like_a_reset(
    tmp_path, rows, told
):
    past = AT[until(T)]
    rates = np.append(1e6 * jitter(past), 5e7 * jitter(AT[:rows]))
    counts = np.cumsum(300 * rates).astype(int)
    events = events_in(make_rrd(tmp_path / "a.rrd", counts, sources=["in:COUNTER:600:U:U"]))
    assert [(e.pattern, hour_of(e.start)) for e in events] == [("surge", T)] * told


@pytest.mark.parametrize(("start", "length"), [(78, 12), (60, 48), (40, 240)])
def test_a_munin_disk_is_told_with_half_its_time_left(tmp_path, start, length):
    used = ramp(AT, T, length, start, 100) + 0.02 * jitter(AT, 1)
    (event,) = events_in(munin(tmp_path, "df-_dev_sda1", used[until(T + length / 2)]))
    assert (event.pattern, event.end) == ("filling", None)
    assert event.severity != "notice"
    assert length != 12 or event.severity == "critical"
    assert event.full_at == pytest.approx(MONDAY + (T + length) * HOUR, abs=length * HOUR / 10)


@pytest.mark.parametrize(
    "used", [55 + 0.4 * (AT % 24) / 24, 55 + 20 * between(AT % 24, 1, 2)], ids=["logs", "dump"]
)
def test_rotated_logs_and_a_nightly_temporary_file_are_nothing(tmp_path, used):
    assert events_in(munin(tmp_path, "df-_dev_sda1", used)) == []


@pytest.mark.parametrize("warming_hours", [0.1, 6])
@pytest.mark.parametrize(("usual", "hot"), [(21, 32), (70, 90), (22, 29)])
def test_a_room_that_gets_hot_is_told_on_any_scale(tmp_path, usual, hot, warming_hours):
    wobble = (hot - usual) / 10 * (np.sin(AT / 12 * np.pi) + jitter(AT, 0.3) - 1)
    degrees = ramp(AT, T, warming_hours, usual, hot) + wobble
    (event,) = events_in(munin(tmp_path, "sensors_temp-temp1", degrees[until(T + 7)]))
    assert (event.kind, event.severity, event.quantity) == ("rise", "warning", "temperature")


def smokeping(folder, latency, loss):
    return host_file("smokeping", folder / "smokeping/EU/par1.rrd", PINGS, ping_rows(latency, loss))


ROUND = np.arange(len(AT))
LOSSES = {
    "10 %": np.random.default_rng(1).binomial(20, 0.1, len(AT)),
    "3 %": np.random.default_rng(1).binomial(20, 0.03, len(AT)),
    "all in one round of five": 20 * (ROUND % 5 == 0),
    "half in one of three": 10 * (ROUND % 3 == 0),
}


@pytest.mark.parametrize("lost", LOSSES.values(), ids=LOSSES)
def test_a_day_of_loss_is_open_while_it_lasts(tmp_path, lost):
    usual = np.random.default_rng(2).binomial(20, 0.001, len(AT))
    loss = np.where(between(AT, T, 24), lost, usual)[until(T + 30)]
    events = events_in(smokeping(tmp_path, 0.02 * jitter(loss, 0.01), loss))
    assert 1 <= len(events) <= 3
    assert {(e.ds, e.severity, e.outcome) for e in events} == {("loss", "warning", "recovered")}
    assert sum(event.end - event.start for event in events) > 21 * HOUR
    assert hour_of(events[-1].end) == pytest.approx(T + 24, abs=1)


def test_total_loss_is_critical_at_once_and_never_adopted(tmp_path):
    loss = 20 * between(AT, T, 80)[until(T + 80.25)]
    events = events_in(smokeping(tmp_path, 0.02 * jitter(loss, 0.01), loss))
    (event,) = [event for event in events if event.ds == "loss"]
    assert (event.severity, event.outcome, hour_of(event.end)) == ("critical", "recovered", T + 80)
    assert hour_of(event.detected_at) < T + 0.25
    assert event.baseline == 0


@pytest.mark.parametrize("weekend", [0.1, 0])
def test_office_ports_on_a_holiday_are_at_most_notices(tmp_path, weekend):
    usual = office(AT, weekend=weekend, night=2)
    holiday = np.where(between(AT, 21 * 24, 24), office(AT - 24, weekend=weekend, night=2), usual)
    events = events_in(port(tmp_path, (holiday * jitter(AT, 0.1))[until(23 * 24)]))
    assert {(event.severity, event.excused) for event in events} == {("notice", True)}


def test_a_fall_to_the_weekends_level_in_the_middle_of_a_working_day_is_no_holiday(tmp_path):
    values = np.where(between(AT, T + 1, 6), 19, office(AT)) * jitter(AT)
    assert {event.severity for event in events_in(port(tmp_path, values[until(T + 9)]))} == {
        "warning"
    }


@pytest.mark.parametrize("quiet", [1, 0.6])
def test_the_first_weekend_of_office_ports_is_at_most_a_notice(tmp_path, quiet):
    values = office(AT, weekend=0) * np.where(AT // 24 % 7 >= 5, quiet, 1) * jitter(AT)
    events = events_in(port(tmp_path, values[until(9 * 24)]))
    assert all(event.severity == "notice" for event in events)


def test_expected_latency_stays_put_when_a_longer_route_ends(tmp_path):
    at = AT[until(60)]
    latency = np.where(between(at, 40, 6), 0.049, 0.02) * jitter(at, 0.01)
    path = smokeping(tmp_path, latency, 0 * at)
    with open_rrd(path) as rrd:
        feed = Feed(rrd, plan(Config(), path)["median"])
        follower = feed.follower()
        (found,) = feed.play(follower, first_sample(rrd, feed.step), last_sample(rrd, feed.step))
    assert [e.outcome for e in follower.events.values() if e.alerting] == ["recovered"]
    assert np.nanmax(found.lanes[0, :, EXPECTED]) < 0.021


def test_a_new_name_capacity_limit_or_quantity_does_not_make_a_series_relearn(tmp_path):
    path = munin(tmp_path, "custom-value", [1, 2])
    rule = '[[rule]]\nlabel = "x"\ncapacity = 9\nwarning = 5\nquantity = "temperature"\n'
    with open_rrd(path) as rrd:
        configs = Config(), configured(tmp_path, rule)
        before, after = (Feed(rrd, plan(config, path)["42"]).model for config in configs)
    assert before is not after
    assert before.checksum == after.checksum
