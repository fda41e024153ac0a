"""`check-config`, the first run's note on a pattern that fits nothing, and `replay`."""

from dataclasses import replace

import pytest

from rrdwrap.notify.replay import replay, stored_history
from rrdwrap.times import DAY, HOUR
from tests.support.desk import DEAD, MAIL, PAGER

QUIET = {"type": "command", "command": "true"}


@pytest.fixture
def hosts(site):
    site.add("web1/load", "web1/disk", "db1/load")
    return site


@pytest.mark.parametrize(
    ("channel", "top", "words"),
    [
        (
            {"match": "wbe1"},
            "",
            "channel command: match 'wbe1' fits no watched series. Did you mean 'web1'?",
        ),
        (
            {},
            '[[rule]]\nmatch = "wbe1/"\nskip = true',
            "rule 1: match 'wbe1/' fits no file. Did you mean 'web1'?",
        ),
        ({}, '[[rule]]\nds = "valeu"\nskip = true', "Did you mean 'value'?"),
        ({}, '[[rule]]\nmatch = "web1 load"\nskip = true', "against paths, not names"),
    ],
)
def test_the_first_run_says_once_what_fits_nothing(hosts, channel, top, words):
    hosts.configure(QUIET | channel, top=top)
    assert words in hosts("check-config", hosts.rrds, code=1).stderr
    assert words in hosts.run().stderr
    assert hosts.run().output == ""


def test_a_rule_is_offered_the_start_of_a_long_file_name(site):
    site.add("switch_traffic_in_1234")
    site.configure(QUIET, top='[[rule]]\nmatch = "swtich*"\nskip = true')
    assert "Did you mean 'switch*'?" in site.run().stderr


def test_a_row_of_the_users_table_that_fits_nothing_is_told_once(hosts, tmp_path):
    table = tmp_path / "names.csv"
    table.write_text("file,name\nwbe1/load.rrd,Load\n")
    hosts.configure(QUIET, top=f'[[name_source]]\nsystem = "csv"\nfile = "{table}"')
    assert "'wbe1/load' fits no" in hosts("check-config", hosts.rrds, code=1).stderr
    assert "'wbe1/load' fits no" in hosts.run().stderr
    assert hosts.run().output == ""


def test_it_counts_what_each_rule_channel_and_silence_fits(hosts, state):
    rule = '[[rule]]\nmatch = "db1"\nskip = true'
    hosts.configure(QUIET, QUIET | {"name": "disks", "match": "disk"}, top=rule)
    hosts("check-config", hosts.rrds)
    assert not state.exists()
    assert hosts.run().output == ""
    hosts("silence", "web1", "--reason", "works")
    fits = hosts.cli.json("check-config", "--config", hosts.config)
    assert [(fit["what"], fit["name"], fit["series"]) for fit in fits] == [
        ("rule", "1", 1),
        ("channel", "command", 2),
        ("channel", "disks", 1),
        ("silence", "1", 2),
    ]


def test_it_says_who_would_hear_of_a_series(hosts):
    hosts.configure(
        QUIET | {"name": "pager", "severity": "critical", "remind": "1h"},
        QUIET | {"name": "team", "digest": "weekly"},
        QUIET | {"name": "dba", "match": "db1"},
    )
    asked = "check-config", hosts.rrds, "--config", hosts.config, "--series"
    assert {row["channel"]: row["hears"] for row in hosts.cli.json(*asked, "web1 disk")} == {
        "pager": "critical at once, reminders every 1h",
        "team": "critical and warning at once, a weekly digest",
        "dba": "nothing: it fits none of the channel's `match` patterns",
    }
    assert "Did you mean 'web1 disk'" in hosts.cli(*asked, "web1 dsik", code=2).stderr


def test_it_finds_a_channel_that_cannot_work_and_series_that_nobody_hears_of(hosts, tmp_path):
    hosts.configure(
        {"type": "command", "command": "/nonesuch --key s3cr3t", "match": "web1"},
        {"type": "webhook", "url_file": tmp_path / "url", "match": "web1"},
    )
    said = hosts("check-config", hosts.rrds, code=1).stderr
    assert "its program cannot be run" in said and f"cannot read {tmp_path}/url" in said
    assert "such as 'db1 load'" in said and "s3cr3t" not in said


def test_a_replay_gives_the_messages_that_were_really_sent(desk, monkeypatch, cli, site):
    monkeypatch.setattr("time.time", lambda: desk.now)
    desk.configure(MAIL | {"digest": "daily"}, PAGER | {"remind": HOUR})
    since = desk.now
    for _ in range(2):
        stopped = desk.event(kind="stale", ds="")
        desk.run(stopped)
        for row in range(36):
            desk.run(*[replace(stopped, **DEAD)] * (row == 6))
            if row == 24:
                cli("ack", stopped.id)
        desk.run(*desk.recovered(stopped), desk.event(host="sw2", severity="notice"))
    history = stored_history(desk.database, since, desk.now)
    replayed = list(replay(history, desk.config, since, desk.now))
    for name, messages in desk.messages.items():
        again = [sent.message for sent in replayed if sent.channel == name]
        assert [(m.id, m.severity) for m in again] == [(m.id, m.severity) for m in messages]

    site.configure(QUIET, QUIET | {"name": "all", "severity": "notice", "updates": True})
    counts = cli.json("replay", "--config", site.config, "--since", since - DAY)
    assert [[row[key] for key in ("critical", "warning", "notice")] for row in counts] == [
        [2, 2, 0],
        [4, 2, 2],
    ]
    top, other = cli.json("replay", "--config", site.config, "--by", "series")
    assert (top["series"], top["messages"], other["messages"]) == ("sw1 Gi0/1 in", 10, 2)
