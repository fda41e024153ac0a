import csv
import io
import os
import subprocess
import sys
from itertools import combinations_with_replacement
from pathlib import Path

import pytest

from rrdwrap.events.event import PATTERNS
from rrdwrap.store import Database, EventFilter, find_events
from tests.support.history import dead_ports, event_at, record

WORSENED = {"severity": "critical", "pattern": "outage", "latest": 2, "worst": 0, "host": "web10"}
EVENTS = {
    "small": event_at(1, change=-0.2, hours=1, severity="notice", host="web1"),
    "long": event_at(25, change=0.6, hours=9, evidence={"usual spread": 0.25}),
    "big": event_at(49.5, "/rrd/db[1]/disk.rrd", change=3, ds="writes"),
    "open": event_at(80, "/rrd/web2/load.rrd", hours=None, **WORSENED),
    "plateau": event_at(1, detector="plateau", alerting=False),
}
NAMES = {event.id: name for name, event in EVENTS.items()}


@pytest.fixture
def history(state):
    record(state, EVENTS.values())


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ("", "small long big open"),
        ("--detector plateau", "plateau"),
        ("--since 2023-11-21T09:00", "long big open"),
        ("--until 2023-11-21", "small"),
        ("--since 3d", "open"),
        ("--file load.rrd", "small long open"),
        ("--file */web?/*", "small long open"),
        ("--file db[1]/disk.rrd", "big"),
        ("--file /rrd/db[1]/disk.rrd", "big"),
        ("--file '%';--", ""),
        ("--file web1", "small long"),
        ("--file /rrd/web2/", "open"),
        ("--file disk", "big"),
        ("--ds writes", "big"),
        ("--kind rise --kind gap", "long big"),
        ("--open", "open"),
        ("--min-change 60%", "long big open"),
        ("--min-change 90%", "big open"),
        ("--severity warning", "long big open"),
        ("--severity critical", "open"),
        ("--pattern outage --pattern surge", "open"),
        ("--host WEB10", "open"),
        ("--host web*", ""),
        ("--min-duration 3h", "long open"),
        ("--limit 2", "big open"),
        ("--sort change --limit 3", "big open long"),
        ("--sort duration", "open long big small"),
        ("--sort score --limit 1", "big"),
        ("--sort series", "big small long open"),
    ],
)
def test_options_choose_and_order_events(cli, history, arguments, expected):
    found = cli.json("events", *arguments.split())
    assert [NAMES[event["id"]] for event in found] == expected.split()


def test_one_event_is_shown_in_full_by_the_start_of_its_id(cli, history):
    text = cli("events", EVENTS["long"].id[:5]).stdout
    assert text.startswith("web1 load: up 60 % for 9h from Tue 21 Nov 01:00, 160 against")
    assert "It rose to 160, which is 60 % above the expected 100." in text
    assert "usual spread  0.25" in text
    assert "no event or incident has the id" in cli("events", "zz", code=2).stderr


def test_an_incident_is_titled_by_each_kind_and_found_by_the_start_of_its_id(cli, state):
    changes = {"a": -0.5, "b": -0.6, "c": 2}
    record(state, [event_at(1, f"/rrd/web1/{name}.rrd", change=by) for name, by in changes.items()])
    assert cli.json("events", "--by", "incident")[0]["title"] == "2 series down and 1 up on web1"
    start = cli.json("events")[0]["incident"][:5]
    assert (
        cli.json("events", start) == cli.json("events", "--incident", start) == cli.json("events")
    )


def test_summaries_count_by_series_hour_and_incident(cli, history):
    noisiest = cli.json("events", "--by", "series")[0]
    assert (noisiest["label"], noisiest["events"], noisiest["seconds"]) == ("web1 load", 2, 36000)
    hours = {row["hour"]: row["events"] for row in cli.json("events", "--by", "hour")}
    assert (len(hours), hours[1], hours[8], sum(hours.values())) == (24, 3, 1, 4)
    (incident,) = cli.json("events", "--by", "incident", "--open")
    assert [NAMES[e["id"]] for e in cli.json("events", "--incident", incident["id"])] == ["open"]


@pytest.mark.parametrize("by", [[], ["--by", "incident"], ["--by", "series"], ["--by", "hour"]])
def test_tables_count_the_notices_that_they_leave_out(cli, history, by):
    without, with_all = (
        cli("events", *by, *more).stdout for more in ([], ["--severity", "notice"])
    )
    assert without.endswith("Left out: 1 notice. Add --severity notice to include them.\n")
    assert "Left out" not in with_all + cli("events", *by, "--severity", "critical").stdout
    assert without.splitlines()[:-1] != with_all.splitlines()
    assert cli.json("events", *by) == cli.json("events", *by, "--severity", "notice")


def test_notices_that_are_a_warning_together_are_listed_as_one(cli, state):
    record(state, dead_ports(severity="notice"))
    assert cli("events").stdout.startswith("No events.\nLeft out: 20 notices.")
    (incident,) = cli.json("events", "--by", "incident", "--severity", "warning")
    assert (incident["severity"], incident["size"]) == ("warning", 20)


def test_released_csv_columns_keep_their_places(cli, history):
    for arguments, released in {
        (): "id,file,ds,detector,kind,start,detected_at,end,outcome,baseline,value,change,score,"
        "opening_score,label,unit,scale,alerting,history,incident,evidence,",
        ("--by", "incident"): "id,start,detected_at,end,history,size,kind,title,",
        ("--by", "series"): "label,file,ds,events,seconds",
    }.items():
        assert cli("events", *arguments, "--format", "csv").stdout.startswith(released)


def test_the_manual_describes_every_field_of_an_event():
    page = (Path(__file__).parents[2] / "docs/reference/events.md").read_text()
    described = "".join(line.split("|")[1] for line in page.splitlines() if line.startswith("| `"))
    names = [*EVENTS["open"].as_dict(), *PATTERNS]
    assert [name for name in names if f"`{name}`" not in described] == []


def test_an_open_event_is_listed_with_its_worst_and_latest_levels(cli, history):
    head, row = map(str.split, cli("events", "--open").stdout.splitlines())
    assert dict(zip(head[-5:], row[-6:-1], strict=True)) == {
        "change": "-100%",
        "expected": "100",
        "worst": "0",
        "latest": "2",
        "series": "web2",
    }
    assert "worst 0, latest 2" in cli("events", "--open", "--by", "incident").stdout


@pytest.mark.parametrize("ending", ["acknowledged", "expired", "removed"])
def test_an_event_that_was_closed_without_recovering_says_why(cli, state, ending):
    first, second = dead_ports(2)
    end = first.start + 86400
    record(state, [first.closed(end, "recovered"), second.closed(end, "adopted", ending)])
    for arguments in [], ["--by", "incident"], [second.id]:
        assert f"closed: {ending}" in cli("events", *arguments).stdout


def test_an_incident_whose_worst_part_has_ended_says_what_is_left(cli, state):
    port = dead_ports(1)[0]
    notice = event_at(1, "/rrd/sw1/irq.rrd", None, severity="notice", host="sw1")
    record(state, [port, notice])
    record(state, [port.closed(port.start + 3600, "recovered")])
    assert "1 of 2 open, now notice  critical" in cli("events", "--by", "incident").stdout


def test_one_acknowledged_event_of_twenty_is_shown_as_that(cli, state):
    ports = dead_ports()
    record(state, ports)
    cli("ack", ports[0].id, "--author", "noc", "--comment", "spare port")
    (incident,) = cli.json("events", "--by", "incident")
    assert incident["handling"] == "1 of 20 acknowledged (noc: spare port)"
    assert incident["handling"] in cli("events", "--by", "incident").stdout
    assert incident["handling"] in cli("events", incident["id"]).stdout
    assert cli("events").stdout.count("acknowledged (noc: spare port)") == 1
    cli("ack", incident["id"], "--author", "noc", "--comment", "on it")
    assert (
        "all 20 acknowledged (noc: spare port; noc: on it)" in cli("events", incident["id"]).stdout
    )


def test_marks_and_silences_are_shown_by_their_own_names(cli, state):
    ports = dead_ports()
    record(state, ports)
    cli("mark", ports[0].id, "--false")
    cli("silence", "port1?.rrd", "--reason", "moving racks", "--author", "noc")
    (incident,) = cli.json("events", "--by", "incident")
    assert incident["handling"] == "1 of 20 marked false, 10 of 20 silenced (noc: moving racks)"


@pytest.mark.parametrize(
    "wanted",
    [
        EventFilter(since=1),
        EventFilter(until=1),
        EventFilter(since=1, until=2),
        EventFilter(open=True),
        EventFilter(file="*.rrd"),
        EventFilter(incident=EVENTS["open"].id),
        EventFilter(min_change=2),
        EventFilter(host="web1"),
        EventFilter(since=1, severity="warning", patterns=["outage"]),
    ],
)
def test_filters_use_an_index(history, state, wanted):
    with Database(state) as database:
        condition, values = wanted.condition(database)
        plan = database.query(f"EXPLAIN QUERY PLAN SELECT * FROM events WHERE {condition}", *values)
    assert not [step for *_, step in plan if step.startswith("SCAN events")]


def test_a_period_finds_exactly_the_events_that_overlap_it(history, state):
    with Database(state) as database:
        events = find_events(database)
        edges = {
            time + shift for e in events for time in (e.start, e.end or 0) for shift in (-1, 0, 1)
        }
        for since, until in combinations_with_replacement(sorted(edges), 2):
            overlapping = [e for e in events if e.start <= until and (e.end or since) >= since]
            assert find_events(database, EventFilter(since, until)) == overlapping


def test_users_text_cannot_drive_a_terminal_or_a_spreadsheet(cli, state):
    record(state, [event_at(1, label="=cmd|' /C calc'!A0\x1b[2J\nnext", ds="-1")])
    for arguments in [], ["--by", "series"], ["--by", "incident"], [cli.json("events")[0]["id"]]:
        assert "\\x1b[2J\\nnext" in cli("events", *arguments).stdout
    (row,) = csv.DictReader(io.StringIO(cli("events", "--format", "csv").stdout))
    assert (row["label"][:5], row["ds"], row["change"]) == ("'=cmd", "'-1", "-0.5")


def test_wrong_calls_say_what_to_do(cli, state):
    assert "Run `rrdwrap run` first" in cli("events", code=1).stderr
    assert "Did you mean 'plateau'" in cli("events", "--detector", "plateu", code=2).stderr
    assert "Swap them" in cli("events", "--since", "1d", "--until", "2d", code=2).stderr


@pytest.mark.parametrize(
    ("typed", "offered"),
    [("rrdwrap ev", {"events", "evaluate"}), ("rrdwrap scan --detector k", {"ks", "kalman"})],
)
def test_the_shell_completes_commands_and_detectors(typed, offered):
    script = f"""eval "$(_RRDWRAP_COMPLETE=bash_source rrdwrap)"
        COMP_WORDS=({typed}); COMP_CWORD={typed.count(" ")}
        _rrdwrap_completion rrdwrap; echo "${{COMPREPLY[@]}}" """
    environment = {"PATH": f"{Path(sys.executable).parent}:{os.defpath}"}
    result = subprocess.run(["bash", "-c", script], env=environment, capture_output=True, text=True)
    assert set(result.stdout.split()) == offered
