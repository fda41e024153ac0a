"""`rrdwrap check` and the Prometheus textfile."""

import os
import re
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager, nullcontext

import pytest
from prometheus_client.parser import text_string_to_metric_families

from rrdwrap.events import Event
from rrdwrap.health.check import Range
from rrdwrap.store import Database
from rrdwrap.store.events import insert_event
from rrdwrap.workers.forked import Forked
from tests.support.history import event_at, record

PERFORMANCE = r"\w+=[\d.]+s?;[^; ]*;[^; ]*;0"
LINE = re.compile(rf"RRDWRAP (OK|WARNING|CRITICAL|UNKNOWN) - [^|\n]+(\|( {PERFORMANCE})+)?\n")
NOBODY = 65534


def check(cli, code, *arguments):
    result = cli("check", *arguments, code=code)
    assert LINE.fullmatch(result.stdout)[1] == ("OK", "WARNING", "CRITICAL", "UNKNOWN")[code]
    assert result.stderr == ""
    return result.stdout


def samples(text):
    """As Prometheus's own parser reads them, with their labels in order."""
    families = list(text_string_to_metric_families(text))
    assert {family.type for family in families} == {"gauge"}
    pairs = [
        ((sample.name.removeprefix("rrdwrap_"), *sample.labels.values()), sample.value)
        for family in families
        for sample in family.samples
    ]
    assert len(dict(pairs)) == len(pairs)
    return dict(pairs)


@pytest.fixture
def failing(watched):
    watched.outage()
    watched.run()
    return watched


def test_an_outage_is_critical_only_while_it_lasts(watched, cli):
    assert "open=0;;0;0" in check(cli, 0)
    watched.outage()
    watched.run()
    assert "1 open event: uplink: down" in check(cli, 2)
    watched.recovery()
    watched.run()
    check(cli, 0)


def test_filters_and_thresholds_decide_the_status(failing, cli):
    check(cli, 2, "--file", "uplink.rrd", "--kind", "drop", "--min-change", "50%")
    for other in (["--file", "other*"], ["--kind", "rise"], ["--ds", "x"], ["--min-change", "90%"]):
        check(cli, 0, *other)
    check(cli, 1, "-w", "0")
    assert "open=1;0;5;0" in check(cli, 1, "-w", "0", "-c", "5")
    check(cli, 0, "-c", "1")


def test_by_severity_each_host_has_the_status_of_its_worst_event(watched, cli, state):
    hosts = {"sw1": "notice", "sw10": "warning", "sw1 b": "critical"}
    for host, severity in hosts.items():
        record(state, [event_at(1, f"/{host}/a.rrd", None, host=host, severity=severity)])
    for code, host in enumerate(hosts):
        check(cli, code, "--by-severity", "--host", host)
    check(cli, 2, "--by-severity")
    assert "open=2;;0;0" in check(cli, 2)
    check(cli, 0, "--host", "sw1")
    check(cli, 0, "-c", "2")


@pytest.mark.parametrize(
    ("text", "crossed"),
    [
        ("10", [-1, 11]),
        ("10:", [-1, 0, 5]),
        ("~:10", [11]),
        ("5:10", [-1, 0, 11]),
        ("@5:10", [5, 10]),
    ],
)
def test_ranges_mean_what_the_guidelines_say(text, crossed):
    assert list(filter(Range.parse(text).is_crossed_by, [-1, 0, 5, 10, 11])) == crossed


def test_what_is_acknowledged_silenced_or_false_is_not_critical(failing, cli):
    (event,) = failing.events()
    for do, undo in (
        (["ack", event["id"]], ["ack", event["incident"], "--undo"]),
        (["ack", event["incident"]], ["ack", event["id"], "--undo"]),
        (["mark", event["id"], "--false"], ["mark", event["id"], "--real"]),
        (["silence", "uplink", "--reason", "works"], ["silence", "expire", 1]),
    ):
        cli(*do)
        assert "no open events (besides 1 " in check(cli, 0)
        cli(*undo)
        check(cli, 2)
    cli("ack", event["id"], "--comment", "on it", "--author", "noc")
    assert [(ack["author"], ack["comment"]) for ack in cli.json("ack")] == [("noc", "on it")]


def test_the_last_event_of_a_long_dead_file_is_not_critical(site, cli):
    site.now -= 30 * 86400
    site.add()
    site.outage()
    site.run()
    assert "history=1" in check(cli, 0)


def test_files_that_are_all_long_dead_do_not_look_well(site, cli):
    site.now -= 30 * 86400
    site.add()
    site.run()
    assert "every file had stopped" in check(cli, 0)
    assert "every file had stopped" in check(cli, 1, "--by-severity")
    site.now += 30 * 86400
    site.add("live")
    site.run()
    assert "every file" not in check(cli, 0, "--by-severity")


def test_a_failed_file_or_channel_is_a_warning(watched, hook, cli):
    broken = watched.rrds / "broken.rrd"
    broken.write_text("not an RRD")
    watched.run(code=1)
    assert "the last run had 1 error" in check(cli, 1)
    broken.unlink()
    hook.down()
    watched.outage()
    watched.recovery()
    watched.run()
    assert "channel webhook fails, with 2 waiting" in check(cli, 1)


@pytest.mark.parametrize("shift", [3600, -3600])
def test_a_stopped_job_is_unknown_whatever_is_open(failing, cli, monkeypatch, shift):
    moment = time.time() + shift
    monkeypatch.setattr(time, "time", lambda: moment)
    assert "the job has stopped" in check(cli, 3)
    check(cli, 2, "--max-age", "2h")


@pytest.mark.parametrize(
    "arguments",
    [["--bogus"], ["--kind", "x"], ["-w", "5:1"], ["--since", "x|y"], ["--config", "/none"], []],
)
def test_a_wrong_call_or_a_missing_state_is_unknown(cli, arguments):
    assert ("no run has left" in check(cli, 3, *arguments)) == (not arguments)


def test_a_locked_or_damaged_database_is_unknown(watched, cli, state):
    with Database(state, "w") as database:
        database.query("BEGIN EXCLUSIVE")
        assert "no answer within 1 s" in check(cli, 3, "-t", 1)
    (state / "rrdwrap.db").write_bytes(b"x" * 9000)
    assert "not a database" in check(cli, 3)


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can become another user")
@pytest.mark.parametrize("during_a_run", [False, True])
def test_a_user_who_can_only_read_the_state_gets_the_status(site, cli, monkeypatch, during_a_run):
    def as_nobody():
        os.setuid(NOBODY)
        return check(cli, 2)

    with tempfile.TemporaryDirectory() as folder:
        os.chmod(folder, 0o755)
        monkeypatch.setenv("RRDWRAP_STATE_DIR", folder)
        site.add()
        site.outage()
        site.run()
        check(cli, 2)
        with writing(folder) if during_a_run else nullcontext():
            assert "uplink: down" in Forked(as_nobody).result()


@contextmanager
def writing(folder):
    """Another process is in the middle of a run's transaction."""
    script = """if True:
        import sys
        from rrdwrap.store import Database
        with Database(sys.argv[1], "w") as db, db.shared_with_readers(), db.transaction():
            db.set("busy", 1)
            print(flush=True)
            sys.stdin.read()"""
    command = [sys.executable, "-c", script, folder]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as writer:
        assert writer.stdout.readline()
        yield


def test_a_name_stays_text_in_the_status_line_and_the_metrics(site, cli):
    site.add('a|b=1 "c" \\d\n} 1\x1b é')
    site.outage()
    site.run()
    assert 'a\\x7cb=1 "c" \\d\\n} 1\\x1b é: down' in check(cli, 2)
    (labels,) = (key for key in samples(cli("metrics").stdout) if "start" in key[0])
    assert labels[1:3] == (f'{site.rrds}/a|b=1 "c" \\d\\n}} 1\\x1b é.rrd', "value")


def test_each_run_replaces_the_textfile_in_one_step(site, hook, tmp_path):
    textfile = tmp_path / "collector" / "rrdwrap.prom"
    site.add()
    site.configure({"type": "webhook", "url": hook.url}, textfile=textfile)
    assert "rrdwrap.prom: no such file" in site.run(code=1).stderr
    textfile.parent.mkdir()
    site.run()
    hook.down()
    site.outage()
    with textfile.open() as earlier:
        site.run()
        before, after = samples(earlier.read()), samples(textfile.read_text())
    for name, values in {
        ("open_events", "drop", "unhandled"): (0, 1),
        ("open_incidents",): (0, 1),
        ("series", "watched"): (1, 1),
        ("channel_up", "webhook"): (1, 0),
        ("outbox_messages", "webhook"): (0, 1),
    }.items():
        assert (before[name], after[name]) == values
    assert after[("last_run_timestamp_seconds",)] == pytest.approx(time.time(), abs=60)
    assert list(textfile.parent.iterdir()) == [textfile]
    assert textfile.stat().st_mode & 0o777 == 0o644


def test_a_thousand_open_events_give_a_bounded_number_of_metrics(watched, cli, state):
    with Database(state, "w") as database, database.transaction():
        for at in range(1000):
            fields = {
                "ds": "in",
                "detector": "auto",
                "kind": "drop",
                "start": at,
                "detected_at": at,
            }
            insert_event(database, Event(file=f"/{at}.rrd", **fields))
    found = samples(cli("metrics").stdout)
    assert found[("open_events", "drop", "unhandled")] == 1000
    assert len(found) < 250
