import random
from dataclasses import replace

import pytest

from rrdwrap.events import Event
from rrdwrap.store import Database, find_events
from rrdwrap.store.events import save_events
from rrdwrap.store.incidents import (
    incident_events,
    load_incidents,
    select_incidents,
    update_incidents,
)
from rrdwrap.times import DAY, HOUR, MINUTE
from rrdwrap.wording.incidents import describe_incident
from rrdwrap.wording.text import describe_event
from tests.support.rrds import MONDAY, ROWS_PER_DAY, extend, make_rrd, noisy, row_time


@pytest.fixture
def database(state):
    with Database(state, "w") as database:
        yield database


def event(file, start=0, kind="drop", **fields):
    fields = {"ds": "" if kind == "stale" else "in", "detector": "auto"} | fields
    start += MONDAY
    return Event(file=f"/rrd/{file}.rrd", kind=kind, start=start, detected_at=start + 900, **fields)


def closed(events, after=HOUR):
    return [each.closed(each.start + after, "recovered") for each in events]


def run(database, events=()):
    """Save what one run found, and return every incident."""
    with database.transaction():
        save_events(database, events)
    update_incidents(database)
    return sorted(select_incidents(database, "1"), key=lambda one: (one.start, one.size))


def sizes(incidents):
    return [incident.size for incident in incidents]


def test_200_series_that_drop_at_once_are_one_incident_and_a_later_event_is_another(
    tmp_path, cli, state
):
    good = 4 * ROWS_PER_DAY
    files = []
    for number in range(101):
        path = tmp_path / "rrd" / f"host{number // 2}" / f"port{number % 2}.rrd"
        values = noisy(2 * (good + 96), seed=number).reshape(-1, 2)
        if number < 100:
            values[good:] *= 0.2
        else:
            values[good + 60 :, 0] *= 0.2
        files.append((make_rrd(path, values[:good], sources=("in", "out")), values))
    for rows in (slice(0), slice(good, good + 30), slice(good + 30, None)):
        for path, values in files:
            extend(path, values[rows])
        cli("run", tmp_path / "rrd", "--detector", "auto", "--jobs", 1)
    with Database(state) as database:
        outage, other = select_incidents(database, '"end" IS NULL ORDER BY detected_at')
        assert {each.incident for each in find_events(database)} == {outage.id, other.id}
    assert (outage.size, outage.kind, outage.scope) == (200, "drop", "50 hosts")
    assert abs(outage.start - row_time(good)) <= 10 * MINUTE
    assert (other.size, other.scope) == (1, "host50")


def test_a_lone_event_is_an_incident_that_reads_as_the_event(database):
    (incident,) = run(database, [event("a/x"), event("a/x", detector="hw", alerting=False)])
    (member,) = incident_events(database, incident.id)
    assert describe_incident(incident) == describe_event(member)
    assert incident.as_dict()["leaders"] == [member.as_dict()]


def test_the_strongest_series_lead(database):
    events = [event(f"a/p{n}", opening_score=n, label=f"p{n}", change=-0.5) for n in range(9)]
    (incident,) = run(database, events)
    assert [leader.label for leader in incident.leaders] == ["p8", "p7", "p6", "p5", "p4"]
    assert describe_incident(incident).startswith(
        "a: 9 series down 50 % since Mon 20 Nov 00:00, led by p8: down 50 %"
    )


@pytest.mark.parametrize(
    ("one", "other", "related"),
    [
        (("sw1/port-id1", ""), ("sw1/processor-1", ""), True),
        (("sw1/port-id1", ""), ("sw2/port-id1", ""), False),
        (("web/cpu-0/cpu-idle", "web"), ("web/interface-eth0/if_octets", "web"), True),
        (("rra/traffic_in_12", "core_sw"), ("rra/traffic_in_13", "core_fw"), False),
    ],
)
def test_a_rise_and_a_drop_together_are_related_only_on_one_host(database, one, other, related):
    events = [event(one[0], host=one[1]), event(other[0], 5 * MINUTE, "rise", host=other[1])]
    assert sizes(run(database, events)) == ([2] if related else [1, 1])


def test_events_an_hour_apart_on_one_host_are_separate(database):
    assert sizes(run(database, [event("a/x"), event("a/y", HOUR)])) == [1, 1]


def test_latecomers_join_and_the_last_member_closes_the_incident(database):
    events = [event(f"h{n}/x", n % 3 * 300) for n in range(50)]
    (first,) = run(database, events[:1])
    run(database, events[1:2])
    run(database, events[2:])
    (incident,) = run(database, closed(events[1:]))
    assert (incident.id, incident.size, incident.end) == (first.id, 50, None)
    (incident,) = run(database, closed(events[:1], 2 * HOUR))
    assert (incident.id, incident.end) == (first.id, MONDAY + 2 * HOUR)
    assert not select_incidents(database, '"end" IS NULL ORDER BY detected_at')


def test_a_closed_incident_takes_closed_latecomers_but_never_reopens(database):
    (first,) = run(database, closed([event("a/x")]))
    assert sizes(run(database, closed([event("a/y")]))) == [2]
    assert sizes(run(database, [event("a/z")])) == [1, 2]
    assert load_incidents(database, [first.id, "unknown"])[0].end is not None


def test_news_is_not_hidden_in_an_incident_that_is_history(database):
    run(database, closed([event("a/x", history=True)]))
    incidents = run(database, closed([event("a/y", 300)]))
    assert [incident.history for incident in incidents] == [True, False]


@pytest.mark.parametrize("spread", [5 * MINUTE, HOUR])
def test_a_dead_poller_and_the_gaps_on_its_return_are_one_incident(database, spread):
    stale = [event(f"h{n}/x", n * spread // 600, "stale") for n in range(600)]
    gaps = [
        event(f"h{n}/x", n * spread // 600 + 300, "gap", ds=ds) for n in range(600) for ds in "ab"
    ]
    for found in (stale[:1], stale[1:200], stale[200:]):
        (dead,) = run(database, found)
    assert (dead.size, dead.title) == (600, "600 series not updated on 600 hosts")
    run(database, closed(stale[:300], 5 * HOUR) + gaps[:600])
    run(database, closed(stale[300:], 5 * HOUR) + gaps[600:])
    (incident,) = run(database, closed(gaps, 5 * HOUR))
    assert (incident.id, incident.kind, incident.size) == (dead.id, "stale", 600)
    assert incident.end is not None


def test_steady_trouble_on_one_host_is_not_one_endless_incident(database):
    incidents = run(database, [event(f"a/x{n}", n * 600) for n in range(100)])
    assert sizes(incidents) == [5] * 20


def test_in_a_busy_fleet_coincidences_stay_apart_and_an_outage_still_gathers(database):
    draw = random.Random(1)
    chatter = [event(f"h{n}/x", draw.randrange(3 * DAY)) for n in range(1500)]
    outage = [event(f"k{n}/x", 2 * DAY) for n in range(200)]
    incidents = run(database, chatter + outage)
    settled = sorted(sizes(each for each in incidents if each.start > MONDAY + DAY))
    assert settled[-2] == 1
    assert 200 <= settled[-1] < 230


def test_the_order_in_which_events_were_saved_does_not_change_the_incidents(tmp_path):
    draw = random.Random(2)
    events = [
        event(f"h{draw.randrange(9)}/x{n}", draw.randrange(DAY), draw.choice(["drop", "gap"]))
        for n in range(200)
    ]
    with Database(tmp_path / "a", "w") as one, Database(tmp_path / "b", "w") as other:
        incidents = run(one, events)
        assert incidents == run(other, events[::-1])
    assert sum(sizes(incidents)) == 200


def test_a_run_with_nothing_to_do_writes_nothing(database):
    run(database, [event("a/x")])
    before = database.connection.total_changes
    update_incidents(database)
    assert database.connection.total_changes == before


def test_an_incident_is_deleted_with_its_last_event(database):
    run(database, closed([event("a/x"), event("a/y")]))
    database.query("DELETE FROM events WHERE file = '/rrd/a/x.rrd'")
    assert len(run(database)) == 1
    database.query("DELETE FROM events")
    assert not run(database)


@pytest.mark.parametrize("name", ["all/s{}", "all/link_{}", "all/n{}_1", "host{}/traffic"])
def test_five_series_that_drop_together_are_one_incident_in_any_layout(tmp_path, cli, name):
    for number in range(6):
        values = noisy(3 * ROWS_PER_DAY + 110, seed=number)
        values[-110 if number < 5 else -50 :] *= 0.2
        make_rrd(tmp_path / "rrd" / f"{name.format(number) if number < 5 else 'b/x'}.rrd", values)
    cli("run", tmp_path / "rrd", "--jobs", 1)
    assert [each["size"] for each in cli.json("events", "--by", "incident")] == [5, 1]


@pytest.mark.parametrize("in_one_run", [True, False])
def test_disks_of_a_host_that_are_found_filling_together_are_one_incident(database, in_one_run):
    def disk(file, began, found):
        return replace(event(file, began, "rise", pattern="filling"), detected_at=MONDAY + found)

    disks = [
        disk("db1/var", 0, 5 * DAY),
        disk("db1/home", 4 * DAY, 5 * DAY + 30 * MINUTE),
        disk("db2/var", 2 * DAY, 5 * DAY + 30 * MINUTE),
        disk("db1/tmp", 3 * DAY, 6 * DAY),
    ]
    for found in [disks] if in_one_run else [[each] for each in disks]:
        incidents = run(database, found)
    assert sizes(incidents) == [2, 1, 1]
