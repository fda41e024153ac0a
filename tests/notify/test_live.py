"""Who is told what, as an incident gets worse, lasts and ends."""

import json
import random
from dataclasses import replace

import pytest

from rrdwrap.store import outbox
from rrdwrap.store.alert_log import write_alert_log
from rrdwrap.times import DAY, HOUR, MINUTE
from tests.support.desk import DEAD, MAIL, PAGER, WEBHOOK
from tests.support.outcome import logged


def types(desk, channel):
    return [message.type for message in desk.messages.get(channel, ())]


def test_a_fall_that_becomes_an_outage_is_told_again_and_reaches_the_pager(desk):
    desk.configure(MAIL, PAGER, WEBHOOK, WEBHOOK | {"name": "asked", "updates": True})
    fall = desk.event()
    opening = ["WARNING sw1 Gi0/1 in: down 40 % since 06:15"]
    assert desk.run(fall, after=6 * HOUR) == dict.fromkeys(("mail", "webhook", "asked"), opening)
    dead = replace(fall, **DEAD)
    update = ["CRITICAL sw1 Gi0/1 in: now dead, down since 06:15"]
    assert desk.run(dead) == {
        "mail": update,
        "asked": update,
        "pager": ["CRITICAL sw1 Gi0/1 in: dead, down since 06:15"],
    }
    assert desk.run(dead) == {}
    closings = desk.run(*desk.recovered(dead))
    assert [*closings.values()] == [["RECOVERED sw1 Gi0/1 in after 6h20m (was: dead)"]] * 4
    assert "at worst 0 bit/s, back to 800 Mbit/s" in desk.last().text
    assert types(desk, "mail") == ["open", "update", "close"]
    assert types(desk, "pager") == types(desk, "webhook") == ["open", "close"]
    assert len({message.thread for message in desk.messages["mail"]}) == 1
    closing = json.loads(desk.last("webhook").as_json())
    assert (closing["severity"], closing["pattern"], closing["worst"]) == ("critical", "outage", 0)


def test_an_incident_is_told_again_only_when_it_has_spread_a_great_deal(desk):
    desk.configure(MAIL)
    ports = [desk.dead(f"Gi0/{n} {way}") for n in range(20) for way in ("in", "out")]
    assert desk.run(*ports[:2]) == {"mail": ["CRITICAL sw1 Gi0/0: dead since 06:15"]}
    assert desk.run(*ports[2:6]) == {}
    assert desk.run(*ports[6:30]) == {"mail": ["CRITICAL sw1: now 15 ports dead since 06:15"]}
    assert desk.run(*ports[30:]) == {}


def test_a_second_outage_in_an_incident_that_had_eased_is_told(desk):
    desk.configure(MAIL, PAGER)
    first, second = desk.dead(), desk.event("Gi0/2 in")
    desk.run(first, second)
    assert list(desk.run(*desk.recovered(first))) == ["pager"]
    assert "Still open: sw1 Gi0/2 in: down 40 %" in desk.last("pager").text
    desk.run(replace(second, **DEAD))
    assert types(desk, "mail") == ["open", "update"]
    assert types(desk, "pager") == ["open", "close", "open"]
    assert "Gi0/2" in desk.last().title and "Gi0/2" in desk.last("pager").title


def test_a_notice_is_sent_only_where_asked_for_and_holds_no_closing_back(desk):
    desk.configure(MAIL, MAIL | {"name": "all", "severity": "notice"})
    notice = desk.event("irq 7", severity="notice", role="detail")
    assert list(desk.run(notice)) == ["all"]
    dead = desk.dead()
    desk.run(dead)
    assert list(desk.run(*desk.recovered(dead))) == ["mail"]


@pytest.mark.parametrize(
    ("fields", "count", "is_sent"),
    [
        ({}, 10, True),
        ({}, 9, False),
        ({"role": "detail"}, 60, False),
        ({"excused": True}, 60, False),
    ],
)
def test_many_notices_make_a_warning_unless_they_are_details_or_explained(
    desk, fields, count, is_sent
):
    desk.configure(MAIL, PAGER)
    notices = [desk.event(f"Gi0/{n} in", severity="notice", **fields) for n in range(count)]
    desk.run(*notices[:5])
    told = desk.run(*notices[5:])
    assert told == ({"mail": ["WARNING sw1: 10 ports down 40 % since 06:15"]} if is_sent else {})
    assert desk.run(*desk.recovered(*notices[:-1])) == {}
    assert bool(desk.run(*desk.recovered(notices[-1]))) == is_sent


@pytest.mark.parametrize(
    ("ending", "subject", "why"),
    [
        ("acknowledged", "not recovered, acknowledged", "it was acknowledged"),
        ("expired", "not recovered, open for 30 days", "it stayed open for 30 days"),
        ("removed", "not recovered, file is gone", "its file is gone"),
    ],
)
def test_a_closing_without_a_recovery_says_why(desk, ending, subject, why):
    desk.configure(MAIL)
    dead = desk.dead()
    desk.run(dead, after=3 * DAY)
    told = desk.run(dead.closed(desk.now, "adopted", ending))
    assert told == {"mail": [f"CLOSED sw1 Gi0/1 in: {subject} (was: dead)"]}
    assert why in desk.last().text and "normal" not in desk.last().text


def test_one_port_that_never_came_back_is_not_lost_among_those_that_did(desk):
    desk.configure(MAIL)
    *others, last = (desk.dead(f"Gi0/{n} in") for n in range(9))
    desk.run(*others, last)
    told = desk.run(*desk.recovered(*others), last.closed(desk.now, "adopted", "expired"))
    assert told == {"mail": ["CLOSED sw1: only 8 of 9 series recovered"]}
    assert desk.last().events[0].id == last.id


def test_a_change_of_settings_closes_nothing_that_is_still_open(desk):
    desk.configure(MAIL)
    fall = desk.event()
    desk.run(fall)
    desk.configure(MAIL | {"severity": "critical", "match": ("elsewhere",)})
    assert types(desk, "mail") == ["open"]
    assert desk.run(*desk.recovered(fall))["mail"][0].startswith("RECOVERED sw1 Gi0/1 in")


def test_a_critical_incident_is_repeated_until_someone_has_it_in_hand(desk, cli):
    desk.configure(MAIL | {"remind": HOUR})
    desk.run(desk.event(host="sw2"), after=2 * HOUR)
    dead = desk.dead()
    desk.run(dead)
    told = [desk.run().get("mail") for _ in range(24)]
    assert [at for at, subjects in enumerate(told, 1) if subjects] == [12, 24]
    assert told[-1] == ["STILL CRITICAL sw1 Gi0/1 in: dead since 08:15"]
    assert len({message.id for message in desk.messages["mail"]}) == 4
    cli("ack", desk.last().id)
    assert not any(desk.run(after=HOUR) for _ in range(3))
    cli("ack", dead.id, "--undo")
    assert desk.run()


def test_nobody_is_reminded_of_a_link_that_is_back_but_not_yet_closed(desk):
    desk.configure(MAIL | {"remind": HOUR})
    dead = desk.dead()
    desk.run(dead, after=HOUR)
    assert desk.run(replace(dead, latest=0.9e8)) == {}
    assert desk.run(dead)


@pytest.mark.parametrize("word", [("ack",), ("mark", "--false")])
def test_what_was_dismissed_as_a_fall_is_told_when_it_becomes_an_outage(desk, cli, word):
    desk.configure(MAIL, PAGER)
    fall = desk.event()
    desk.run(fall)
    cli(*word, desk.last().thread)
    assert list(desk.run(replace(fall, **DEAD))) == ["mail", "pager"]


def test_an_update_waits_for_the_end_of_a_silence(desk, cli):
    desk.configure(MAIL)
    fall = desk.event()
    desk.run(fall)
    cli("silence", "sw1", "--from", desk.now, "--for", "1h", "--reason", "x", "--maintenance")
    assert desk.run(replace(fall, **DEAD), after=HOUR) == {}
    assert desk.run()["mail"] == ["CRITICAL sw1 Gi0/1 in: now dead, down since 06:15"]


def test_a_channel_and_a_silence_keep_fitting_a_series_that_has_a_new_name(desk, cli):
    desk.configure(MAIL | {"match": ("old1", "old2")})
    renamed, silenced = desk.dead(host="new1"), desk.dead(host="new2")
    for event, name in (renamed, "old1 eth0 in"), (silenced, "old2 eth0 in"):
        desk.database.query("INSERT INTO series_names VALUES (?, 'in', ?)", event.file, name)
    cli("silence", "old2", "--from", desk.now, "--for", "1h", "--reason", "x", "--maintenance")
    assert desk.run(renamed, silenced) == {"mail": ["CRITICAL new1 Gi0/1 in: dead since 06:15"]}


def test_the_worst_incident_of_a_storm_leads_it_and_a_worse_one_updates_it(desk):
    desk.configure(MAIL, storm_limit=1)
    falls = [desk.event(host=f"sw{n}", start=desk.now - n * HOUR) for n in range(1, 5)]
    assert len(desk.run(*falls)["mail"]) == 2
    summary = desk.last()
    desk.run(replace(summary.events[-1], **DEAD))
    assert (desk.last().type, desk.last().thread) == ("update", summary.thread)
    assert desk.last().severity == "critical"
    assert (
        desk.run(*desk.recovered(*falls))["mail"][1] == "CLOSED storm: 3 of 3 incidents recovered"
    )


def test_an_update_that_is_given_up_does_not_cost_the_closing(desk):
    desk.configure(MAIL)
    fall = desk.event()
    desk.run(fall)
    desk.run(replace(fall, **DEAD))
    desk.database.query("UPDATE outbox SET sent = NULL WHERE type = 'update'")
    assert outbox.discard_waiting(desk.database, "mail", desk.now) == 1
    assert len(desk.run(*desk.recovered(fall))["mail"]) == 1


@pytest.mark.parametrize("asked", [False, True])
def test_the_alert_log_has_updates_only_if_asked(desk, state, asked):
    desk.configure(log_updates=asked)
    notice = desk.event(severity="notice")
    dead = replace(notice, **DEAD)
    for event in notice, replace(notice, severity="warning"), dead, *desk.recovered(dead):
        desk.run(replace(event, end=event.end and desk.now))
        desk.database.set("alert_log_unsure", 1)  # as after a kill
        write_alert_log(desk.database)
    updates = [("update", "warning", "shift"), ("update", "critical", "outage")]
    assert [(line["type"], line["severity"], line["pattern"]) for line in logged(state)] == [
        ("open", "notice", "shift"),
        *updates * asked,
        ("close", "critical", "outage"),
    ]


@pytest.mark.parametrize("seed", range(3))
def test_whatever_happens_each_thread_opens_once_and_closes_once_and_no_outage_is_untold(
    desk, seed
):
    draw, live = random.Random(seed), []
    desk.configure(MAIL | {"remind": HOUR}, PAGER, WEBHOOK, storm_limit=draw.choice([1, 10]))
    for number in range(60):
        severity = draw.choice(["notice", "warning", "critical"])
        changed = [desk.event(f"p{number} in", f"sw{draw.randrange(3)}", severity=severity)]
        live += changed
        for _ in range(draw.randrange(3) if len(live) > 2 else 0):
            event = live.pop(draw.randrange(len(live)))
            if draw.random() < 0.4:
                live.append(replace(event, **DEAD))
                changed.append(live[-1])
            else:
                changed += desk.recovered(event)
        desk.run(*changed, after=draw.choice([5, 5, 60]) * MINUTE)
        told = {i for m in outbox.open_threads(desk.database, "pager") for i in m.incidents}
        assert {desk.stored(e).incident for e in live if e.severity == "critical"} <= told
    desk.run(*desk.recovered(*live))
    desk.run()
    assert set(types(desk, "webhook")) == {"open", "close"}
    for messages in desk.messages.values():
        assert len({message.id for message in messages}) == len(messages)
        assert all(len(message.title) < 80 for message in messages)
        for thread in {message.thread for message in messages}:
            first, *middle, last = (m.type for m in messages if m.thread == thread)
            assert (first, last) == ("open", "close") and set(middle) <= {"update", "reminder"}


def test_each_disk_of_an_incident_is_told_with_its_own_time_left(desk):
    def disk(name, days):
        return desk.event(name, "db1", 0.5, pattern="filling", full_at=desk.now + days * DAY)

    desk.configure(MAIL)
    desk.run(disk("var used", 3), after=40 * MINUTE)
    assert desk.run(disk("home used", 5))["mail"]
    assert desk.last().type == "update" and "home used: full in 5 days" in desk.last().text
    assert desk.run() == {}
