"""What is sent, to whom, and how often."""

import os
import re
import signal
import subprocess
import sys
import time

import numpy as np
import pytest

from rrdwrap.config import load_config
from rrdwrap.notify import queue
from rrdwrap.notify.delivery import deliver
from rrdwrap.run.lock import run_lock
from rrdwrap.store import Database
from tests.support.history import event_at, record
from tests.support.hosts import PINGS, ping_rows
from tests.support.listeners import Http, Trickle
from tests.support.rrds import STEP, extend, make_rrd, noisy, with_outage


def kinds(hook):
    return [body["type"] for body in hook.accepted]


def test_history_is_not_sent_but_what_is_still_open_on_a_first_run_is(site, hook):
    site.add("old/uplink", values=with_outage(hours=6, after_hours=24)[0] * 8.2)
    site.add("new/uplink")
    site.outage("new/uplink")
    site.configure({"type": "webhook", "url": hook.url})
    site.run()
    assert [event["history"] for event in site.events()] == [True, False]
    assert [body["file"] for body in hook.accepted] == [str(site.files["new/uplink"])]


def test_a_new_channel_gets_neither_a_backlog_nor_a_closing_without_its_opening(site, hook):
    site.add()
    site.outage()
    site.run()
    site.configure({"type": "webhook", "url": hook.url})
    site.run()
    site.recovery()
    site.run()
    assert len(site.events()) == 1
    assert hook.received == []


def test_an_outage_between_two_runs_gives_its_opening_and_then_its_closing(watched, hook):
    watched.outage()
    watched.recovery()
    watched.run()
    watched.run()
    assert [(body["type"], body["outcome"]) for body in hook.accepted] == [
        ("open", None),
        ("close", "recovered"),
    ]


def test_a_run_by_hand_without_the_channels_costs_them_nothing(watched, hook, cli):
    watched.outage()
    cli("run", watched.rrds, "--detector", "auto")
    watched.run()
    assert kinds(hook) == ["open"]


def test_a_dry_run_sends_nothing(watched, hook):
    watched.outage()
    assert "drop" in watched("run", watched.rrds, "--dry-run").stdout
    assert hook.received == []


def test_a_retry_is_the_same_message_and_cron_hears_of_the_failure_once(watched, hook):
    hook.answer = lambda body: 503
    watched.outage()
    assert "channel webhook: it answered 503" in watched.run().stderr
    watched.recovery()
    assert watched.run().output == ""
    assert watched.cli.json("notify", "--config", watched.config)[0]["waiting"] == 2
    hook.answer = lambda body: 200
    watched.run()
    assert [request.body for request in hook.received[:3]] == [hook.accepted[0]] * 3
    assert {request.headers["Idempotency-Key"] for request in hook.received[:3]} == {
        hook.accepted[0]["id"]
    }
    assert kinds(hook) == ["open", "close"]


@pytest.mark.parametrize("victim", ["queue._Turn._reminders", "delivery.deliver"])
def test_a_kill_while_queueing_or_before_sending_loses_and_repeats_nothing(watched, hook, victim):
    script = (
        "import os; from rrdwrap.notify import delivery, queue; from rrdwrap.cli import main; "
        f"{victim} = lambda *_: os.kill(os.getpid(), 9); main()"
    )
    watched.outage()
    command = [sys.executable, "-c", script, "run", watched.rrds, "--config", watched.config]
    assert subprocess.run(command).returncode == -signal.SIGKILL
    watched.run()
    watched.run()
    assert kinds(hook) == ["open"]


def test_a_refused_message_holds_back_only_its_own_closing(watched, hook):
    watched.add("other/disk")
    hook.answer = lambda body: 400 if body["label"] == "uplink" else 200
    for name in watched.files:
        watched.outage(name)
        watched.recovery()
        watched.run()
    assert [(body["label"], body["type"]) for body in hook.accepted] == [
        ("other disk", "open"),
        ("other disk", "close"),
    ]
    assert {request.body["type"] for request in hook.received if request.status == 400} == {"open"}
    assert watched("notify", "--discard").stdout == "Messages discarded: 2\n"
    hook.received.clear()
    watched.run()
    assert hook.received == []


def test_messages_are_given_up_after_a_month_with_a_note(watched, hook, monkeypatch):
    hook.down()
    watched.outage()
    watched.run()
    later = time.time() + 31 * 86400
    monkeypatch.setattr(time, "time", lambda: later)
    assert "channel webhook: gave up on 1 old" in watched.run().stderr


def test_hanging_channels_hold_neither_the_lock_nor_the_other_channels(
    site, hook, listen, state, tmp_path
):
    trickle, pid_file = listen(Trickle()).up(), tmp_path / "pid"
    sleeper = ["sh", "-c", 'echo $$ > "$0"; exec sleep 600', pid_file]
    mail = {"type": "mail", "host": "127.0.0.1", "port": trickle.port, "to": "a@example.org"}
    site.add()
    site.outage()
    site.configure(
        {
            "type": "webhook",
            "name": "slow",
            "url": f"http://127.0.0.1:{trickle.port}",
            "timeout": 1,
        },
        {"type": "command", "command": sleeper, "timeout": 1},
        mail | {"timeout": 1},
        {"type": "webhook", "url": hook.url},
    )

    def answer(body):
        with run_lock(state) as free:
            return 200 if free else 503

    hook.answer = answer
    assert site.run().stderr.count("no answer within 1 s") == 3
    assert kinds(hook) == ["open"]
    with pytest.raises(ProcessLookupError):
        os.kill(int(pid_file.read_text()), 0)


def test_a_run_does_not_send_what_an_earlier_run_is_still_sending(watched, hook):
    def answer(body):
        hook.answer = lambda body: 200
        command = [sys.executable, "-m", "rrdwrap", "run", watched.rrds, "--config", watched.config]
        return 200 + subprocess.run(command).returncode

    hook.answer = answer
    watched.outage()
    watched.run()
    assert kinds(hook) == ["open"]


def test_each_channel_hears_only_of_the_series_routed_to_it(site, listen):
    routes = {
        "all": {},
        "disks": {"match": ["disk*"], "exclude": "disk-b"},
        "rises": {"kinds": "rise"},
    }
    hooks = {name: listen(Http()).up() for name in routes}
    site.add("uplink", "disk-a", "disk-b")
    site.configure(
        *({"type": "webhook", "name": n, "url": hooks[n].url, **routes[n]} for n in routes)
    )
    for step in (site.outage, site.recovery):
        step()
        site.run()
    heard = {
        name: [sorted(event["label"] for event in body["events"]) for body in hook.accepted]
        for name, hook in hooks.items()
    }
    assert heard == {"all": [sorted(site.files)] * 2, "disks": [["disk-a"]] * 2, "rises": []}
    assert hooks["all"].accepted[0]["title"].startswith("WARNING rrd: 3 series ")


def test_a_routed_channel_gets_its_closing_while_other_series_are_still_down(site, hook):
    site.add("uplink", "disk")
    site.configure({"type": "webhook", "url": hook.url, "match": "disk"})
    site.outage()
    site.run()
    site.advance(72, down=["uplink"])
    site.run()
    assert [body["title"].split()[:2] for body in hook.accepted] == [
        ["WARNING", "disk:"],
        ["RECOVERED", "disk"],
    ]
    assert hook.accepted[1]["end"] == site.events("--file", "disk")[0]["end"]
    site.recovery()
    site.run()
    assert kinds(hook) == ["open", "close"]


def test_a_latecomer_after_a_routed_closing_is_told_under_a_new_id(site, hook, state):
    site.configure({"type": "webhook", "url": hook.url, "match": "disk*"})
    site.add()
    site.run()
    uplink, first, late = (
        event_at(1, f"/rrd/web1/{name}.rrd", hours=None) for name in ("uplink", "disk1", "disk2")
    )
    for events in (
        [uplink, first],
        [first.closed(0, "recovered")],
        [late],
        [late.closed(0, "recovered")],
    ):
        record(state, events)
        config = load_config(site.config).with_options(state_dir=str(state))
        with Database(state, "w") as database:
            queue.queue_messages(database, config, time.time())
        assert deliver(config) == []
    assert kinds(hook) == ["open", "close"] * 2
    assert len({body["id"] for body in hook.accepted}) == 4
    assert hook.accepted[2]["label"] == "web1 disk2"
    assert uplink.id in site("events", hook.accepted[2]["id"]).stdout


def test_a_target_that_loses_every_ping_is_one_message_about_the_loss(site, hook):
    def rounds(count, loss):
        return ping_rows(noisy(count, 0.11), np.full(count, loss))

    layout = {"sources": PINGS.split(), "start": site.now - 900 * STEP}
    path = make_rrd(site.rrds / "smokeping" / "Paris.rrd", rounds(900, 0), **layout)
    site.configure({"type": "webhook", "url": hook.url})
    site.run()
    for count, loss in [(4, 20), (1, 20), (1, 20), (1, 20), (12, 20), (3, 0), (3, 0), (36, 0)]:
        extend(path, rounds(count, loss))
        site.run()
    opening, closing = (body["title"] for body in hook.accepted)
    assert re.fullmatch(r"CRITICAL Paris loss: at 100 % since \d\d:\d\d", opening)
    assert closing.startswith("RECOVERED Paris loss after ")
    assert "Paris loss: at 100 %" in site("events", "--by", "incident").stdout


def test_a_storm_is_capped_with_one_summary_that_closes_once(site, hook):
    site.add(*(f"host{number}/uplink" for number in range(6)))
    site.configure({"type": "webhook", "url": hook.url}, storm_limit=2)
    site.run()
    names = list(site.files)
    for count in range(1, 7):  # far enough apart to be separate incidents
        site.advance(24, down=names[:count])
    site.outage()
    site.run()
    assert [len(body["incidents"]) for body in hook.accepted] == [1, 1, 4]
    assert hook.accepted[2]["title"].endswith("(+3 incidents)")
    for body in hook.accepted:  # the command that each one recommends
        command = next(line for line in body["text"].splitlines() if "rrdwrap events" in line)
        assert "uplink" in site.cli(*command.split()[1:]).stdout
    site.recovery()
    site.run()
    assert kinds(hook) == ["open"] * 3 + ["close"] * 3
    threads = [body["incident"] for body in hook.accepted]
    assert threads[:3] == threads[3:]


def test_nothing_is_left_behind_by_an_expired_incident(watched, state):
    watched.outage()
    watched.recovery()
    watched.run()
    (event,) = watched.events()
    watched("mark", event["id"], "--real")
    watched("ack", event["id"], event["incident"])
    with Database(state, "w") as database:
        database.query("DELETE FROM events")
        queue.queue_messages(database, load_config(watched.config), time.time() + 7200)
        for table in ("untold", "told", "outbox", "marks", "acks"):
            assert database.query(f"SELECT * FROM {table}") == []


def test_a_run_without_channels_imports_none_of_this(site):
    script = (
        "import sys; from rrdwrap.run import run; from rrdwrap.config import Config; "
        "assert not run(sys.argv[1:2], Config(state_dir=sys.argv[2])).errors; "
        "assert 'rrdwrap.notify' not in sys.modules"
    )
    site.add()
    subprocess.run([sys.executable, "-c", script, site.rrds, site.folder / "state"], check=True)
