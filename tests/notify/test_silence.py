"""Silences, maintenance, acknowledgements and marks."""

from datetime import datetime
from zoneinfo import ZoneInfo

import pytest

from rrdwrap.errors import UsageError
from rrdwrap.events.silence import Silence, parse_window
from rrdwrap.store import Database
from rrdwrap.store.marks import load_marks
from tests.support.site import OUTAGE_ROWS


def kinds(hook):
    return [body["type"] for body in hook.accepted]


def test_a_silenced_outage_is_recorded_and_never_sent(watched, hook):
    assert "1 series" in watched("silence", "upl*", "--for", "2h", "--reason", "works").stdout
    for step in (watched.outage, watched.recovery):
        step()
        watched.run()
    watched("silence", "expire", 1)
    watched.run()
    assert len(watched.events()) == 1 and hook.received == []


def test_an_outage_that_outlasts_its_silence_is_sent_then(watched, hook):
    watched("silence", "add", "uplink.rrd", "--reason", "works")
    watched.outage()
    watched.run()
    assert hook.received == []
    watched("silence", "expire", 1)
    watched.run()
    assert kinds(hook) == ["open"]


@pytest.mark.parametrize(
    "silence", [["downlink"], ["uplink", "--ds", "other"], ["uplink", "--from", "now+1h"]]
)
def test_a_silence_for_another_series_or_time_hides_nothing(watched, hook, silence):
    watched("silence", *silence, "--reason", "works")
    watched.outage()
    watched.run()
    assert kinds(hook) == ["open"]


def test_what_was_announced_is_closed_although_acknowledged_and_silenced(watched, hook):
    watched.outage()
    watched.run()
    watched("ack", hook.accepted[0]["id"])
    watched("silence", "*", "--reason", "works")
    watched.recovery()
    watched.run()
    assert kinds(hook) == ["open", "close"]


@pytest.mark.parametrize("factor", [0.38, float("nan")], ids=["low", "unknown"])
def test_maintenance_does_not_alert(watched, hook, factor):
    watched.add("other/disk")
    watched(
        "silence", "uplink", "--maintenance", "--from", watched.now, "--for", "4h", "--reason", "x"
    )
    for _ in range(4):
        watched.advance(OUTAGE_ROWS // 4, watched.files, factor)
        watched.run()
    watched.recovery()
    watched.run()
    assert [event["label"] for event in watched.events()] == ["other disk"]


@pytest.mark.parametrize("marked", ["before", "afterwards", "never"])
def test_maintenance_does_not_train(site, marked):
    """Five low days become the normal level, unless they were maintenance."""
    site.now -= 5 * 86400
    site.add()
    site.run()
    silence = ["silence", "uplink", "--maintenance", "--from", site.now, "--for", "5d"]
    for stage in ("before", "afterwards"):
        if marked == stage:
            site(*silence, "--reason", "migration")
        if stage == "before":
            site.advance(5 * 288, site.files)
            site.run()
    end = site.now
    site.recovery()
    site.outage()
    site.run()
    found = [event["kind"] for event in site.events() if event["detected_at"] > end]
    assert (found == ["drop"]) == (marked != "never")


def test_a_recurring_window_mutes_the_hours_of_the_configured_zone(site):
    site.configure(top='timezone = "Asia/Tokyo"')
    site.now -= site.now % 86400  # 09:00 in Tokyo
    site.add("uplink", "other/disk")
    site("silence", "uplink", "--every", "daily 09:00-13:00", "--reason", "backup")
    site("silence", "disk", "--every", "daily 00:00-04:00", "--reason", "backup")
    site.run()
    site.outage()
    site.recovery()
    site.run()
    assert [event["label"] for event in site.events("--kind", "drop")] == ["other disk"]


def test_a_recurring_window_neither_makes_gaps_nor_ends_one(site):
    site.add()
    site("silence", "uplink", "--every", "daily 02:00-04:00", "--reason", "backup")
    site.run()
    for _ in range(2):
        site.advance(288, site.files, float("nan"))
        site.run()
    assert [(event["kind"], event["end"]) for event in site.events()] == [("gap", None)]


@pytest.mark.parametrize(
    ("utc", "holds"),
    [
        ("2026-03-21 20:59", False),
        ("2026-03-21 21:00", True),
        ("2026-03-22 04:59", True),
        ("2026-03-29 03:59", True),  # the clocks went forward that night
        ("2026-03-29 04:00", False),
        ("2026-04-04 20:00", True),
        ("2026-10-25 04:59", True),  # and back that night
        ("2026-10-25 21:00", False),
    ],
)
def test_a_window_follows_daylight_saving(utc, holds):
    moment = datetime.fromisoformat(f"{utc}Z").timestamp()
    silence = Silence(pattern="*", every="sat 22:00-06:00")
    assert silence.holds_at(moment, ZoneInfo("Europe/Berlin")) is holds


@pytest.mark.parametrize(
    ("text", "days"),
    [
        ("2:00-4:00", range(7)),
        ("Daily 02:00 - 04:00", range(7)),
        ("weekdays 02:00\N{EN DASH}04:00", range(5)),
        ("Fri-Mon 02:00-04:00", [4, 5, 6, 0]),
        ("tues, Thursdays 02:00-04:00", [1, 3]),
    ],
)
def test_a_window_is_read_as_people_type_it(text, days):
    assert parse_window(text) == (tuple(day * 86400 + 7200 for day in days), 7200)


@pytest.mark.parametrize("text", ["", "sun", "s 1:00-2:00", "25:00-26:00", "sun 02:00-02:00"])
def test_a_wrong_window_is_refused(text):
    with pytest.raises(UsageError, match="not a window"):
        parse_window(text)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ([], "--reason"),
        (["--reason", " "], "empty"),
        (["--reason", "x", "--until", "2h"], "--for 2h"),
        (["--reason", "x", "--for", "0"], "before it starts"),
        (["--reason", "x", "--from", "2d", "--for", "1h"], "--maintenance"),
        (["--reason", "x", "--every", "sun 1:00-2:00", "--for", "1h"], "--for goes with neither"),
    ],
)
def test_a_wrong_silence_is_refused_and_nothing_is_stored(cli, state, arguments, words):
    assert words in cli("silence", "uplink", *arguments, code=2).stderr
    assert not state.exists()


def test_a_reason_stays_text_in_every_format(cli):
    reason = "=1+1'); DROP TABLE silences;--\x1b[2J\n"
    assert "fits no series" in cli("silence", "TRUNK_[A]", "--reason", reason).stderr
    assert cli.json("silence")[0]["reason"] == reason
    assert "\\x1b[2J\\n" in cli("silence", "list").stdout
    assert ",'=1+1" in cli("silence", "list", "--format", "csv").stdout
    cli("silence", "remove", 1)
    assert cli("silence").stdout == "No silences.\n"


def test_marks_are_kept_changed_and_cleared_by_event_or_incident(watched, state, cli):
    watched.add("disk")
    watched.outage()
    watched.run()
    first, second = watched.events()

    def marks():
        with Database(state) as database:
            return {event.id: real for event, real in load_marks(database)}

    cli("mark", first["incident"], "--real")
    cli("mark", second["id"][:8].upper(), "--false")
    assert marks() == {first["id"]: True, second["id"]: False}
    cli("mark", first["id"], "--clear")
    assert "no event or incident" in cli("mark", first["id"], "zz", "--real", code=2).stderr
    cli("mark", first["id"], "--real", "--false", code=2)
    assert [(row["id"], row["mark"]) for row in cli.json("mark")] == [(second["id"], "false")]


def test_an_ack_in_the_wrong_state_folder_makes_no_database(cli, state):
    assert "no run has left its state" in cli("ack", "abc", code=1).stderr
    assert not state.exists()


def test_a_clock_time_that_has_passed_ends_a_silence_on_the_next_day(cli):
    cli("silence", "db1", "--from", "2099-03-07 22:00", "--until", "06:00", "--reason", "works")
    cli("silence", "db1", "--until", "00:00", "--reason", "for today")
    night, today = cli.json("silence", "list")
    assert night["end"] - night["start"] == 8 * 3600
    assert today["end"] == (today["start"] // 86400 + 1) * 86400
