"""The words of a message."""

import json
import subprocess
from dataclasses import replace

import pytest

from rrdwrap.config import load_config
from rrdwrap.times import DAY, HOUR
from tests.support.desk import MAIL


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"change": 9, "pattern": "surge"}, "surged to 8 Gbit/s since 06:15"),
        (
            {"change": 9, "pattern": "surge", "quantity": "loss", "unit": "%", "scale": 1e-7},
            "at 100 % since 06:15",
        ),
        ({"pattern": "flapping"}, "flapping since 06:15"),
        ({"pattern": "ceiling"}, "cut off flat at 480 Mbit/s since 06:15"),
        ({"change": 1, "pattern": "creep"}, "creeping up since 06:15"),
        ({"kind": "gap", "pattern": "frozen"}, "stuck at 480 Mbit/s since 06:15"),
        ({"kind": "gap"}, "no data since 06:15"),
        ({"change": 1, "pattern": "limit"}, "over its limit since 06:15"),
        ({"change": 0.5, "unit": "°C", "scale": 21e-8}, "up to 31.5 °C since 06:15"),
    ],
)
def test_a_subject_has_each_pattern_in_an_operators_words(desk, fields, words):
    desk.configure(MAIL)
    assert desk.run(desk.event("x", **fields)) == {"mail": [f"WARNING sw1 x: {words}"]}


@pytest.mark.parametrize(("left", "words"), [(9 * HOUR, "9 hours"), (6 * DAY, "6 days")])
def test_a_filling_disk_has_the_time_left(desk, left, words):
    desk.configure(MAIL)
    disk = desk.event("disk usage /var", "db1", 0.1, pattern="filling", full_at=desk.now + left)
    assert desk.run(disk) == {"mail": [f"WARNING db1 disk usage /var: full in {words}"]}


def test_a_long_name_gives_way_to_the_trouble(desk):
    desk.configure(MAIL)
    name = "TenGigabitEthernet1/0/48 (Uplink to the second ISP, circuit 4711, do not unplug) in"
    (subject,) = desk.run(desk.dead(name, "core-sw1"))["mail"]
    assert subject.startswith("CRITICAL core-sw1 TenGigabitEthernet") and len(subject) < 80
    assert subject.endswith("in: dead since 06:15") and name in desk.last().text


def test_the_series_that_matters_most_leads_whatever_the_scores(desk):
    desk.configure(MAIL | {"severity": "notice"})
    detail = desk.event("irq 7", severity="notice", role="detail", opening_score=900)
    fall = desk.event("Gi0/2 in", opening_score=50)
    printer = replace(desk.dead("Gi0/3 in"), baseline=1e3, opening_score=20)
    uplink = replace(desk.dead("Gi0/4 in"), opening_score=1, reason="It is never idle.")
    assert desk.run(detail, fall, printer, uplink) == {
        "mail": ["CRITICAL sw1: 2 ports dead since 06:15 (+2 more)"]
    }
    assert [e.id for e in desk.last().events] == [e.id for e in (uplink, printer, fall, detail)]
    assert "It is never idle." in desk.last().text


@pytest.mark.parametrize("address", ["https://m.example/r", "https://m.example/r/index.html"])
def test_a_message_links_to_its_page(desk, address):
    desk.configure(MAIL, report_url=address)
    desk.run(desk.dead())
    link = f"https://m.example/r/incidents/{desk.last().thread}.html"
    assert link in desk.last().text and json.loads(desk.last().as_json())["url"] == link


@pytest.mark.parametrize("state_is_in_the_file", [False, True])
def test_the_suggested_commands_work_as_pasted_into_another_shell(
    desk, tmp_path, state, cli, state_is_in_the_file
):
    file = tmp_path / "it's $my config.toml"
    line = f'state_dir = "{state}"\n' * state_is_in_the_file
    file.write_text(f'{line}[[notify.channel]]\ntype = "mail"\nto = "noc@example.org"')
    desk.config = load_config(file).with_options(state_dir=str(state))
    dead = desk.dead()
    desk.run(dead)
    assert ("--state-dir" in desk.last().text) != state_is_in_the_file
    script = desk.last().text.rpartition(":\n")[2]
    shell = subprocess.run(["sh", "-ec", script], env={}, capture_output=True, text=True, cwd="/")
    assert shell.returncode == 0 and "sw1 Gi0/1 in: dead" in shell.stdout, shell.stderr
    assert [ack["id"] for ack in cli.json("ack")] == [desk.last().thread]


def test_a_subject_says_so_if_the_trouble_was_over_before_the_job_saw_it(desk):
    desk.configure(MAIL)
    opening, closing = desk.run(*desk.recovered(desk.dead()))["mail"]
    assert opening == "CRITICAL sw1 Gi0/1 in: dead (already over)"
    assert closing.startswith("RECOVERED")
    disk = desk.event("var used", "db1", 0.5, pattern="filling", full_at=desk.now + HOUR)
    assert desk.run(*desk.recovered(disk))["mail"][0].endswith("used: filling (already over)")
