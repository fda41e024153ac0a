"""Each type of channel against its listener: its form, users' text, and secrets."""

import base64
import json
import re
import socket
import ssl
import subprocess
import sys
import time

import pytest

from tests.support.listeners import Datagrams, Http, Smtp, TcpListener, free_port, wait_for

SECRET = "s3cr3t-T0KEN"
AWKWARD = "a\r\nBcc: x@example.org\n.\n<13>$(touch made) `id` ;'\"\x1b[2J é @everyone %s {0}"
SPELT_OUT = AWKWARD.replace("\r", "\\r").replace("\n", "\\n").replace("\x1b", "\\x1b")


def alert(site, channel, name="uplink"):
    site.add(name)
    site.outage()
    site.configure(channel)
    return site.run()


def mail_channel(smtp, **more):
    return {"type": "mail", "host": "127.0.0.1", "port": smtp.port, "to": "noc@example.org"} | more


@pytest.mark.parametrize(
    ("name", "shown"),
    [(AWKWARD, SPELT_OUT), ("=?utf-8?q?a=0ABcc:_x?=",) * 2, ("x" * 150,) * 2],
    ids=["controls", "encoded word", "long"],
)
def test_a_name_stays_text_in_mail(site, listen, name, shown):
    smtp = listen(Smtp()).up()
    alert(site, mail_channel(smtp), name)
    (mail,) = smtp.received
    assert re.fullmatch(r"WARNING .*: down 6\d % since \d\d:\d\d", mail["Subject"])
    assert mail["Subject"][8:28] == shown[:20] and len(mail["Subject"]) < 80
    assert (mail["Bcc"], mail.recipients, mail.defects) == (None, ["noc@example.org"], [])
    assert shown in mail.get_body().get_content()
    assert mail.raw.isascii() and mail.raw.count(b"\n") == mail.raw.count(b"\r\n")


def test_a_name_stays_text_on_one_syslog_line(site, listen, tmp_path):
    syslog = listen(Datagrams(tmp_path / "log")).up()
    alert(site, {"type": "syslog", "address": syslog.path, "facility": "local3"}, AWKWARD)
    (line,) = syslog.received
    assert re.match(r"<156>\w{3} [ \d]\d \d\d:\d\d:\d\d rrdwrap\[\d+\]: Alert: WARNING ", line)
    assert SPELT_OUT in line and line.isprintable()


def test_a_name_reaches_a_command_only_as_json(site, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    alert(site, {"type": "command", "command": "tee '$HOME; out'"}, AWKWARD)
    assert json.loads((tmp_path / "$HOME; out").read_text())["file"] == str(site.files[AWKWARD])
    assert not (tmp_path / "made").exists()


def test_a_name_arrives_intact_at_a_webhook(site, hook):
    alert(site, {"type": "webhook", "url": hook.url}, AWKWARD)
    (body,) = hook.accepted
    assert body["events"][0]["file"] == site.events()[0]["file"] == str(site.files[AWKWARD])
    assert body["label"] == AWKWARD and SPELT_OUT in body["text"]


def test_a_name_mentions_nobody_in_chat(site, hook):
    pytest.importorskip("apprise")
    alert(site, {"type": "apprise", "url": f"json://127.0.0.1:{hook.port}"}, "@here <!channel>")
    assert "@\u200bhere <\u200b!channel>: down" in hook.accepted[0]["title"]


@pytest.mark.parametrize(("scheme", "kind"), [("udp", Datagrams), ("tcp", TcpListener)])
def test_syslog_over_a_network_is_rfc_5424_and_notices_a_closed_port(site, listen, scheme, kind):
    syslog = listen(kind())
    site.configure({"type": "syslog", "address": f"{scheme}://127.0.0.1:{syslog.port}"})
    assert "connection refused" in site("notify", "--test", code=1).stderr
    syslog.up()
    assert site("notify", "--test").stdout == "syslog: sent\n"
    (line,) = wait_for(lambda: syslog.received)
    assert re.match(r"<29>1 \d{4}-\S+ \S+ rrdwrap - test - Test: ", line)


@pytest.mark.parametrize("fault", [lambda *_: 1 / 0, lambda *_: time.sleep(600)])
def test_a_graph_that_fails_or_hangs_does_not_stop_the_mail(site, listen, monkeypatch, fault):
    monkeypatch.setattr("rrdwrap.graphs.event.draw_event", fault)
    smtp = listen(Smtp()).up()
    alert(site, mail_channel(smtp, timeout=2))
    assert [part.get_content_type() for part in smtp.received[0].iter_parts()] == ["text/plain"]


def test_one_wrong_recipient_is_named_and_the_others_get_the_mail_once(site, listen):
    smtp = listen(Smtp()).up()
    channel = mail_channel(smtp, to=["Équipe <noc@example.org>", "nobody@example.org"])
    assert "refused nobody@example.org" in alert(site, channel).stderr
    site.run()
    assert [mail.recipients for mail in smtp.received] == [["noc@example.org"]]


@pytest.fixture
def certificate(tmp_path):
    """A server's TLS context for 127.0.0.1, and the file that makes a client trust it."""
    pem, key = tmp_path / "server.pem", tmp_path / "server.key"
    request = "req -x509 -newkey ed25519 -nodes -subj /CN=test -addext subjectAltName=IP:127.0.0.1"
    command = ["openssl", *request.split(), "-keyout", key, "-out", pem]
    subprocess.run(command, check=True, capture_output=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(pem, key)
    return context, str(pem)


@pytest.mark.parametrize("kind", ["webhook", "mail", "mail on the TLS port"])
def test_over_tls_only_a_verified_server_gets_the_message(
    site, listen, certificate, monkeypatch, kind
):
    server = listen(Http() if kind == "webhook" else Smtp()).up()
    if kind == "webhook":
        site.configure({"type": kind, "url": f"https://127.0.0.1:{server.port}/{SECRET}"})
    elif kind == "mail":
        site.configure(mail_channel(server, security="tls"))
    else:
        monkeypatch.setattr("rrdwrap.notify.smtp._IMPLICIT_TLS_PORT", server.port)
        site.configure(mail_channel(server))
    if kind != "webhook":  # its greeting in plain text is no handshake
        assert "port speaks TLS" in site("notify", "--test", code=1).stderr
    server.implicit_tls, pem = certificate
    refusal = site("notify", "--test", code=1).stderr
    assert "SSL_CERT_FILE" in refusal and SECRET not in refusal and server.received == []
    monkeypatch.setenv("SSL_CERT_FILE", pem)
    site("notify", "--test")
    assert len(server.received) == 1


def test_without_apprise_its_channel_says_what_to_install(site, hook, monkeypatch):
    monkeypatch.setitem(sys.modules, "apprise", None)
    monkeypatch.delitem(sys.modules, "rrdwrap.notify.channels.apprise", raising=False)
    site.configure({"type": "apprise", "url": f"json://127.0.0.1:{hook.port}"})
    assert "-m pip install apprise" in site("notify", "--test", code=1).stderr


def test_a_mail_password_goes_only_to_a_verified_server(
    site, listen, certificate, tmp_path, monkeypatch
):
    smtp = listen(Smtp()).up()
    password = tmp_path / "password"
    password.write_bytes(f"\ufeff{SECRET}\r\n".encode())
    site.configure(mail_channel(smtp, security="starttls", user="me", password_file=password))

    assert "does not offer STARTTLS" in site("notify", "--test", code=1).stderr
    smtp.tls, pem = certificate
    assert "certificate is not trusted" in site("notify", "--test", code=1).stderr
    assert smtp.logins == []
    monkeypatch.setenv("SSL_CERT_FILE", pem)
    refusal = site("notify", "--test", code=1).stderr
    assert "refused the login" in refusal and SECRET not in refusal
    smtp.password = SECRET
    site("notify", "--test")
    assert set(smtp.logins) == {(SECRET, True)} and len(smtp.received) == 1


def test_a_webhook_gets_its_login_query_and_headers(site, hook):
    url = f"http://me:p%40ss@127.0.0.1:{hook.port}/a b?token={SECRET}"
    site.configure({"type": "webhook", "url": url, "headers": {"X-Key": SECRET}})
    site("notify", "--test")
    ((path, headers, body, _),) = hook.received
    assert (path, headers["X-Key"], body["type"]) == (f"/a%20b?token={SECRET}", SECRET, "test")
    assert base64.b64decode(headers["Authorization"].split()[1]) == b"me:p@ss"


@pytest.mark.parametrize("status", [302, 307])
@pytest.mark.parametrize(("kind", "scheme"), [("webhook", "http"), ("apprise", "json")])
def test_a_redirect_is_a_failure_and_is_not_followed(site, hook, listen, status, kind, scheme):
    if kind == "apprise":
        pytest.importorskip("apprise")
    elsewhere = listen(Http()).up()
    hook.answer, hook.location = lambda body: status, elsewhere.url
    site.configure({"type": kind, "url": f"{scheme}://me:{SECRET}@127.0.0.1:{hook.port}"})
    site("notify", "--test", code=1)
    assert (len(hook.received), elsewhere.received) == (1, [])


def test_a_name_server_that_never_answers_is_timed_out(site, monkeypatch):
    monkeypatch.setattr(socket, "getaddrinfo", lambda *_, **__: time.sleep(600))
    site.configure({"type": "webhook", "url": f"http://localhost:{free_port()}", "timeout": 1})
    assert "no answer within 1 s" in site("notify", "--test", code=1).stderr


def test_no_failure_shows_or_stores_a_secret(site, hook, state, capfd):
    hook.answer = lambda body: 401
    places = [f"127.0.0.1:{hook.port}", f"127.0.0.1:{free_port()}", f"127.0.0.1:{SECRET}"]
    channels = [
        {"type": kind, "url": f"{scheme}://me:{SECRET}@{place}/{SECRET}?k={SECRET}"}
        for kind, scheme in (("webhook", "http"), ("alertmanager", "http"), ("apprise", "json"))
        for place in places[: 2 if kind == "apprise" else 3]
    ]
    channels += [
        {"type": "apprise", "url": f"nonesuch://{SECRET}"},
        {"type": "command", "command": ["cat", f"/{SECRET}"]},
        {"type": "command", "command": [f"/nonesuch --key {SECRET}"]},
    ]
    site.add()
    site.outage()
    site.configure(*({"name": f"c{at}", **channel} for at, channel in enumerate(channels)))
    said = [site.run().output, site("notify", "--test", code=1).output, site("notify").output]
    assert all(text.count("\n") >= len(channels) for text in said)
    said += [site("check", code=2).output, site("metrics").output, *capfd.readouterr()]
    stored = [file.read_bytes() for file in state.rglob("*") if file.is_file()]
    assert SECRET not in "".join(said) and SECRET.encode() not in b"".join(stored)


@pytest.mark.parametrize(
    ("channel", "words"),
    [
        ({"type": "email"}, "Did you mean 'mail'?"),
        ({"type": "mail"}, "'to' is missing"),
        ({"type": "mail", "to": "a@example.org, b@example.org"}, "several as a list"),
        ({"type": "mail", "to": "a@example.org\nBcc: b"}, "not one mail address"),
        ({"type": "mail", "to": "root", "host": "mx:587"}, "set 'port'"),
        ({"type": "mail", "to": "root", "password": SECRET}, "give 'user'"),
        ({"type": "webhook"}, "give either 'url' or 'url_file'"),
        ({"type": "webhook", "url": f"example.org/{SECRET}"}, "not a URL"),
        ({"type": "webhook", "url": [SECRET]}, "not text"),
        (
            {"type": "webhook", "url": "http://a", "headers": {"K": f"{SECRET}\n"}},
            "write them like",
        ),
        ({"type": "syslog", "url": f"http://{SECRET}"}, "It takes address, facility"),
        ({"type": "syslog", "address": "loghost:514"}, "udp://"),
        ({"type": "command", "command": [SECRET, 1]}, "write it like"),
        ({"type": "command", "command": f"page '{SECRET}"}, "write it like"),
        ({"type": "command", "command": "true", "name": "../x"}, "letters, digits"),
    ],
)
def test_a_wrong_channel_is_explained_without_its_secret(site, channel, words):
    site.configure(channel)
    error = site("notify", code=2).stderr
    assert words in error and "notify.channel[1]" in error and SECRET not in error


def test_only_the_named_channel_is_tested_and_no_state_is_made(site, hook, state):
    site.configure({"type": "webhook", "url": hook.url}, {"type": "command", "command": "false"})
    site("notify", "--test", "webhook")
    assert "Did you mean 'webhook'" in site("notify", "--test", "webhok", code=2).stderr
    assert len(hook.accepted) == 1 and not state.exists()
