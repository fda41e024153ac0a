"""Receivers that are strict, slow or doubled, and a database that is lost."""

import time
from dataclasses import replace
from email.utils import formatdate

import pytest

from rrdwrap.notify import smtp as greeting
from rrdwrap.notify.delivery import deliver
from rrdwrap.notify.queue import queue_messages
from rrdwrap.store import outbox
from rrdwrap.store.events import save_events
from rrdwrap.store.incidents import update_incidents
from rrdwrap.times import HOUR
from tests.support.desk import DEAD
from tests.support.listeners import Alertmanager, Http, Smtp, needs_alertmanager


def send(desk, *events):
    """A run that really delivers. Returns the first channel's health."""
    with desk.database.transaction():
        save_events(desk.database, events)
        update_incidents(desk.database)
    queue_messages(desk.database, desk.config, time.time())
    desk.database.close()
    assert deliver(desk.config) == []
    return outbox.channel_health(desk.database)[0]


def mail_to(smtp, **more):
    return {"type": "mail", "host": "127.0.0.1", "port": smtp.port, "to": ("a@example.org",)} | more


def test_a_recipient_that_is_put_off_is_tried_again_and_the_other_gets_no_second_copy(desk, listen):
    smtp = listen(Smtp()).up()
    smtp.put_off = {"b@example.org"}
    desk.configure(mail_to(smtp, to=("a@example.org", "B <b@example.org>")))
    dead = desk.dead()
    assert "put off b@example.org: 450" in send(desk, dead).problem
    assert send(desk).waiting == 1
    assert send(desk, *desk.recovered(dead)).waiting == 2
    smtp.put_off = set()
    assert send(desk)[1:3] == ("", 0)
    assert [(mail.recipients, mail["Subject"].split()[0]) for mail in smtp.received] == [
        ([f"{name}@example.org"], word) for name in "ab" for word in ("CRITICAL", "RECOVERED")
    ]


def test_an_update_is_a_reply_to_the_opening(desk, listen):
    smtp = listen(Smtp()).up()
    desk.configure(mail_to(smtp))
    fall = desk.event()
    send(desk, fall)
    send(desk, replace(fall, **DEAD))
    opening, update = smtp.received
    assert update["In-Reply-To"] == opening["Message-ID"] != update["Message-ID"]


@pytest.mark.parametrize(
    ("hosts", "settings", "name"),
    [
        ("127.0.1.1 mon1.example.org mon1\n", {}, "mon1.example.org"),
        ("127.0.1.1 mon1 # mon1.old.org\n", {}, "[127.0.0.1]"),
        ("", {"helo": "mx.example.org"}, "mx.example.org"),
    ],
)
def test_a_server_that_wants_a_full_name_gets_one(
    site, listen, monkeypatch, tmp_path, hosts, settings, name
):
    smtp = listen(Smtp()).up()
    (tmp_path / "hosts").write_text(hosts)
    monkeypatch.setattr(greeting, "_HOSTS_FILE", tmp_path / "hosts")
    monkeypatch.setattr("socket.gethostname", lambda: "mon1")
    site.configure(mail_to(smtp, **settings))
    site("notify", "--test")
    assert (smtp.greetings, len(smtp.received)) == ([name], 1)


@pytest.mark.parametrize("method", ["PLAIN", "LOGIN"])
def test_a_password_need_not_be_ascii(site, listen, method):
    smtp = listen(Smtp()).up()
    smtp.methods = method
    site.configure(mail_to(smtp, user="jörg", password="gehäim"))
    assert "refused the login" in site("notify", "--test", code=1).stderr
    smtp.password = "gehäim"
    site("notify", "--test")
    assert len(smtp.received) == 1


def test_a_login_that_we_do_not_speak_is_named(site, listen):
    smtp = listen(Smtp()).up()
    smtp.methods = "NTLM"
    site.configure(mail_to(smtp, user="me", password="secret"))
    assert "offers only the login NTLM" in site("notify", "--test", code=1).stderr


def test_a_long_summary_is_cut_to_fit_discord(desk, hook, monkeypatch):
    url = f"discord://{'1' * 18}/{'t' * 64}?avatar=no"
    discord = type(pytest.importorskip("apprise").Apprise.instantiate(url))
    monkeypatch.setattr(discord, "notify_url", hook.url)
    hook.answer = lambda body: 200 if len(body["content"]) <= 2000 else 400
    desk.configure({"type": "apprise", "url": url}, storm_limit=1, report_url="https://m.example/r")
    falls = [desk.event(host=f"switch{n}", start=desk.now - n * HOUR) for n in range(25)]
    assert send(desk, *falls)[1:3] == ("", 0)
    summary = hook.accepted[1]["content"]
    assert "24 more incidents" in summary and "(cut to fit)" in summary
    assert "https://m.example/r/index.html" in summary and "events --by incident" in summary


@pytest.mark.parametrize("as_date", [False, True])
def test_a_webhook_that_asks_for_a_pause_gets_it(desk, hook, monkeypatch, as_date):
    began = time.time()
    hook.answer = lambda body: 429
    hook.headers = {"Retry-After": formatdate(began + HOUR, usegmt=True) if as_date else "3600"}
    desk.configure({"type": "webhook", "url": hook.url})
    problem = send(desk, desk.dead()).problem
    assert "asked for a pause" in problem and "credentials" not in problem
    hook.answer = lambda body: 200
    for later, requests in (HOUR - 60, 1), (HOUR + 60, 2):
        monkeypatch.setattr(time, "time", lambda later=later: began + later)
        assert bool(send(desk).problem) == (requests == 1)
        assert len(hook.received) == requests


@needs_alertmanager
def test_each_alertmanager_of_a_pair_has_the_alert_at_its_real_severity_and_no_other(
    desk, listen, hook, tmp_path
):
    first, second = (listen(Alertmanager(tmp_path / name, hook)) for name in "ab")
    channel = {"type": "alertmanager", "url": [first.url, second.url], "labels": {"team": "noc"}}
    desk.now = int(time.time()) - HOUR
    desk.configure(channel, report_url="https://m.example/r")

    def held(alertmanager):
        return [(a["labels"]["severity"], a["labels"]["team"]) for a in alertmanager.alerts()]

    fall = desk.event()
    second.up()
    send(desk, fall)
    assert held(second) == [("warning", "noc")]
    assert second.alerts()[0]["generatorURL"].startswith("https://m.example/r/incidents/")
    first.up()
    desk.use(channel | {"labels": {"team": "other"}})
    for _ in range(2):
        send(desk, replace(fall, **DEAD))
        assert held(first) == held(second) == [("critical", "noc")]
    send(desk, *desk.recovered(fall))
    assert held(first) == held(second) == []


@pytest.mark.parametrize("how", ["garbage", "deleted"])
def test_unsent_messages_survive_the_rebuild_of_the_database(site, listen, state, how):
    down, up = listen(Http()), listen(Http()).up()
    site.add()
    site.configure(*({"type": "webhook", "name": f"c{h.port}", "url": h.url} for h in (down, up)))
    site.run()
    site.outage()
    site.run()
    database = state / "rrdwrap.db"
    database.unlink() if how == "deleted" else database.write_bytes(b"garbage" * 999)
    down.up()
    assert "Recovered: unsent messages" in site.run(code=int(how == "garbage")).stderr
    assert down.accepted == up.accepted and len(up.accepted) == 1
    site.recovery()
    site.run()
    assert [body["type"] for body in down.accepted] == ["open", "close"]
    assert [body["id"] for body in down.accepted] == [body["id"] for body in up.accepted]


def test_a_pause_that_was_asked_for_outlasts_the_rebuild(watched, hook, state):
    hook.answer, hook.headers = lambda body: 429, {"Retry-After": "3600"}
    watched.outage()
    watched.run()
    (state / "rrdwrap.db").unlink()
    watched.run()
    assert len(hook.received) == 1


@pytest.mark.parametrize("text", ["", "[]", '{"version": 1, "members": [1]}'])
def test_a_spoilt_copy_of_the_outbox_is_passed_over(watched, hook, state, text):
    watched.outage()
    watched.run()
    (state / "rrdwrap.db").unlink()
    (state / "outbox.json").write_text(text)
    assert "acknowledgements, unsent messages" in watched.run().stderr
    watched.recovery()
    watched.run()
    assert [body["type"] for body in hook.accepted] == ["open", "close"]
