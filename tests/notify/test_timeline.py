"""One outage through separate runs, to every type of channel."""

import json
import re
import subprocess
import sys

import pytest

from tests.support.listeners import (
    Alertmanager,
    Datagrams,
    Http,
    Smtp,
    needs_alertmanager,
    wait_for,
)


@needs_alertmanager
def test_each_channel_gets_one_opening_and_one_closing_although_down_at_first(
    site, listen, tmp_path
):
    pytest.importorskip("apprise")
    syslog, smtp = listen(Datagrams(tmp_path / "log")), listen(Smtp())
    hook, chat, pager = listen(Http()), listen(Http()), listen(Http()).up()
    alertmanager = listen(Alertmanager(tmp_path, pager))
    spool = tmp_path / "spool"
    site.add()
    site.configure(
        {"type": "syslog", "address": syslog.path},
        {"type": "mail", "host": "127.0.0.1", "port": smtp.port, "to": "noc@example.org"},
        {"type": "command", "command": ["tee", "-a", spool / "messages"]},
        {"type": "webhook", "url": hook.url},
        {"type": "alertmanager", "url": alertmanager.url},
        {"type": "apprise", "url": f"json://127.0.0.1:{chat.port}"},
    )

    def cron():
        command = [sys.executable, "-m", "rrdwrap", "run", site.rrds, "--config", site.config]
        done = subprocess.run(command, capture_output=True, text=True, check=True)
        return done.stdout + done.stderr

    site.outage()
    assert cron().count("Messages kept for the next run: 1.") == 6

    spool.mkdir()
    for listener in (syslog, smtp, hook, chat, alertmanager):
        listener.up()
    for _ in range(2):
        site.advance(6, down=site.files)
        assert cron() == ""
    wait_for(lambda: pager.accepted)
    site.recovery()
    assert cron() == ""
    site.advance(6)
    assert cron() == ""
    wait_for(lambda: len(pager.accepted) > 1)

    lines = (spool / "messages").read_text().splitlines()
    titles = {
        "mail": [mail["Subject"] for mail in smtp.received],
        "command": [json.loads(line)["title"] for line in lines],
        "webhook": [body["title"] for body in hook.accepted],
        "alertmanager": [body["commonAnnotations"]["summary"] for body in pager.accepted],
        "apprise": [body["title"] for body in chat.accepted],
    }
    assert syslog.received[0].startswith("<28>") and ": Alert: " in syslog.received[0]
    assert syslog.received[1].startswith("<29>") and ": Recovered: uplink" in syslog.received[1]
    for opening, closing in titles.values():
        assert re.search(r"WARNING uplink: down 6\d % since \d\d:\d\d", opening)
        assert re.search(r"RECOVERED uplink after \dh\w* \(was: down 6\d %\)", closing)
    assert [body["status"] for body in pager.accepted] == ["firing", "resolved"]
    assert alertmanager.alerts() == []
    (event,) = site.events()
    assert [(body["id"], body["end"]) for body in hook.accepted] == [
        (f"{event['incident']}-open", None),
        (f"{event['incident']}-close", event["end"]),
    ]
    for mail in smtp.received:
        assert mail.get_payload(1).get_content().startswith(b"\x89PNG")
    assert smtp.received[1]["In-Reply-To"] == smtp.received[0]["Message-ID"]


@needs_alertmanager
def test_alertmanager_holds_an_alert_only_while_runs_renew_it(site, listen, hook, tmp_path):
    alertmanager = listen(Alertmanager(tmp_path, hook)).up()
    channel = {"type": "alertmanager", "url": alertmanager.url, "labels": {"team": "noc"}}
    site.add()
    site.outage()
    site.configure(channel | {"expire_after": "1s"})
    site.run()
    wait_for(lambda: not alertmanager.alerts())
    site.configure(channel)
    site.run()
    (alert,) = alertmanager.alerts()
    assert alert["labels"].items() >= {"team": "noc", "kind": "drop", "series": "uplink"}.items()


@needs_alertmanager
def test_alertmanager_hears_of_an_outage_that_fell_between_two_runs(site, listen, hook, tmp_path):
    alertmanager = listen(Alertmanager(tmp_path, hook)).up()
    site.add()
    site.configure({"type": "alertmanager", "url": alertmanager.url})
    site.run()
    site.outage()
    site.recovery()
    site.run()
    wait_for(lambda: hook.accepted)
    site.run()
    wait_for(lambda: len(hook.accepted) > 1)
    assert [body["status"] for body in hook.accepted] == ["firing", "resolved"]
