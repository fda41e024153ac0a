"""A week on a small fleet, through separate runs of which many are killed, to three channels."""

import random
import re
import signal
import time

import numpy as np

import rrdwrap.notify.channels.webhook
import rrdwrap.run  # noqa: F401  The forked runs then need not import these.
from rrdwrap.times import DAY, HOUR, MINUTE, WEEK, format_duration
from tests.support.clock import Clock
from tests.support.listeners import Http, Smtp
from tests.support.outcome import logged
from tests.support.processes import Process
from tests.support.rrds import MONDAY, STEP, extend, make_rrd

START = MONDAY + 3 * WEEK
DAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
DISK = "db1 disk var percent_bytes used"
PAGER = """
Mon 06:15 CRITICAL sw1: all 20 ports dead since 06:05
Mon 07:25 RECOVERED sw1 after 1h10m (was: all 20 ports dead)
Mon 10:10 CRITICAL web1 eth0: dead since 10:00
Mon 11:30 STILL CRITICAL shop1 eth0: dead since 10:00
Mon 14:10 RECOVERED shop1 eth0 after 4h (was: dead)
Tue 15:10 CRITICAL gw1 wan: dead, down since 09:00
Tue 17:10 RECOVERED gw1 wan after 8h (was: dead)
Sat 08:00 CRITICAL {disk}: full in 15 hours
Sat 14:00 STILL CRITICAL {disk}: full in 9 hours
Sun 08:00 RECOVERED {disk} after {filled_for} (was: filling)
"""
MAIL = """
Mon 06:15 CRITICAL sw1: all 20 ports dead since 06:05
Mon 07:25 RECOVERED sw1 after 1h10m (was: all 20 ports dead)
Mon 10:10 CRITICAL web1 eth0: dead since 10:00
Mon 14:10 RECOVERED shop1 eth0 after 4h (was: dead)
Tue 14:00 WARNING gw1 wan: down 60 % since 09:00
Tue 15:10 CRITICAL gw1 wan: now dead, down since 09:00
Tue 17:10 RECOVERED gw1 wan after 8h (was: dead)
Thu 08:00 WARNING {disk}: full in 3 days
Sat 08:00 CRITICAL {disk}: now full in 15 hours
Sun 08:00 RECOVERED {disk} after {filled_for} (was: filling)
"""
DIGEST = """
Mon 08:00 DIGEST 0 open, 1 closed, 0 notices
Tue 08:00 DIGEST 0 open, 1 closed, 0 notices
Wed 08:00 DIGEST 0 open, 1 closed, 0 notices
Thu 08:00 DIGEST 1 open, 0 closed, 0 notices, 1 filling
Fri 08:00 DIGEST 1 open, 0 closed, 0 notices, 1 filling
Sat 08:00 DIGEST 1 open (1 critical), 0 closed, 1 notice, 1 filling
Sun 08:00 DIGEST 0 open, 1 closed, 0 notices
"""
DETAILS = {
    "Tue 15:10 CRITICAL gw1 wan: now": r"3\d\d Mbit/s against an expected \d+ Mbit/s; now 0 bit/s",
    "Tue 17:10 RECOVERED": r"at worst 0 bit/s, back to [78]\d\d Mbit/s",
    "Sat 08:00 DIGEST": rf"(?s)Will fill:\n- {DISK}: full in 15 h.*\n- office: 10 .*holiday",
}
RELEASED_KEYS = {
    *("version", "id", "type", "incident", "title", "text", "host", "start", "end", "size"),
    *("file", "ds", "label", "detector", "kind", "detected_at", "outcome", "baseline", "value"),
    *("change", "score", "unit", "scale", "events", "incidents"),
}


def at(text):
    day, clock = text.split()
    return START + DAYS.index(day) * DAY + int(clock[:2]) * HOUR + int(clock[3:]) * MINUTE


def during(times, first, last):
    return (times >= at(first)) & (times < at(last))


def history():
    """Each file's rows, for three ordinary weeks and the one that is played."""
    times = np.arange(MONDAY + STEP, START + WEEK + STEP, STEP)
    draw, hours = np.random.default_rng(1), times % DAY / HOUR
    workday = ((times - MONDAY) // DAY % 7 < 5) & ~during(times, "Fri 00:00", "Sat 00:00")
    daylight = np.clip(np.sin((hours - 7) * np.pi / 11), 0, None)

    def port(level, noise=0.03):
        return level[:, None] * [1, 0.4] * (1 + noise * draw.standard_normal((len(times), 2)))

    switch = 5e6 * (1 + 0.5 * daylight) * ~during(times, "Mon 06:05", "Mon 07:15")
    uplink = 1e8 * (1 - 0.6 * during(times, "Tue 09:00", "Tue 17:00"))
    uplink *= ~during(times, "Tue 15:00", "Tue 17:00")
    filled = (times - at("Wed 08:00")) / (at("Sat 23:00") - at("Wed 08:00"))
    filled *= during(times, "Wed 08:00", "Sat 15:00")
    web = 2e7 * ~during(times, "Mon 10:00", "Mon 14:00")
    office = 2e5 + 4e6 * daylight * workday
    return {
        **{f"sw1/interface-ge{n}/if_octets": port(switch * (1 + n / 20)) for n in range(20)},
        **{f"office/interface-ge{n}/if_octets": port(office) for n in range(10)},
        "gw1/interface-wan/if_octets": port(uplink, noise=0.002),
        "web1/interface-eth0/if_octets": port(web),
        "db1/df-var/percent_bytes-used": 40 + 60 * filled + 0.02 * draw.standard_normal(len(times)),
    }


def run_times():
    """An outage and its end are due by their third row. Slower troubles are given ample time.

    So the subjects follow from the troubles, and not from how soon a test happens to see them.
    """
    sudden = ("Mon 06:05", "Mon 07:15", "Mon 10:00", "Mon 14:00", "Tue 15:00", "Tue 17:00")
    times = {at(moment) + row * STEP for moment in sudden for row in (2, 3)}
    times |= {at(moment) for moment in ("Mon 11:30", "Tue 14:00", "Fri 13:00", "Sat 14:00")}
    return sorted(times | set(range(at("Mon 08:00"), START + WEEK, DAY)))


def test_a_week(site, listen, monkeypatch, state):
    monkeypatch.setattr("rrdwrap.notify.channels.mail._graph", lambda *_: None)  # for speed
    clock, rows = Clock(monkeypatch, START + 30), history()
    folder, done = site.folder / "collectd", (START - MONDAY) // STEP
    paths = {name: folder / f"{name}.rrd" for name in rows}
    for name, path in paths.items():
        sources = ("rx", "tx") if "octets" in name else ("value",)
        make_rrd(path, rows[name][:done], sources=sources)
    pager, old_hook, smtp = listen(Http()).up(), listen(Http()).up(), listen(Smtp()).up()
    mail = {"type": "mail", "host": "127.0.0.1", "port": smtp.port, "timeout": 60}
    site.configure(
        {"type": "webhook", "name": "pager", "url": pager.url, "severity": "critical"}
        | {"remind": "1h", "timeout": 60},
        mail | {"to": "noc@example.org", "match": ["sw1", "gw1", "web1", "db1", "office"]},
        mail | {"name": "digest", "to": "boss@example.org", "digest": "daily", "digest_only": True},
        {"type": "webhook", "url": old_hook.url, "timeout": 60},
        top="tracks = false",
    )
    chance, kills, span, heard = random.Random(1), 0, 0.0, {}

    def job():
        return Process("run", folder, "--config", site.config, "--jobs", 1)

    def listen_in(moment):
        """A message that was on its way at a kill may come again, under the same id."""
        when = time.strftime("%a %H:%M", time.gmtime(moment))
        for body in pager.accepted:
            heard.setdefault(("pager", body["id"]), (f"{when} {body['title']}", body["text"]))
        for each in smtp.received:
            text = each.get_body().get_content().replace("\r", "")
            heard.setdefault((each["To"], each["Message-ID"]), (f"{when} {each['Subject']}", text))

    for moment in [START, *run_times()]:
        clock.sleep(moment + 30 - clock.now)
        if moment == at("Mon 11:30"):
            (folder / "web1").rename(folder / "shop1")
            paths["web1/interface-eth0/if_octets"] = folder / "shop1/interface-eth0/if_octets.rrd"
        upto = (moment - MONDAY) // STEP
        for name, path in paths.items():
            extend(path, rows[name][done:upto])
        done = upto
        if span:
            doomed = job()
            time.sleep(span * chance.random())
            doomed.signal(signal.SIGKILL, group=True)
            kills += doomed.wait() == -signal.SIGKILL
        began, process = time.monotonic(), job()
        assert process.wait() == 0, process.output
        assert not process.output or "has moved" in process.output
        span = min(time.monotonic() - began, 0.5)
        listen_in(moment)

    def subjects(receiver):
        return [subject for (to, _), (subject, _) in heard.items() if to == receiver]

    (disk,) = site.events("--pattern", "filling")  # when a drift began is only an estimate
    assert abs(disk["start"] - at("Wed 08:00")) < DAY
    words = {"disk": DISK, "filled_for": format_duration(disk["end"] - disk["start"])}
    assert subjects("pager") == PAGER.format(**words).strip().splitlines()
    assert subjects("noc@example.org") == MAIL.format(**words).strip().splitlines()
    assert subjects("boss@example.org") == DIGEST.strip().splitlines()
    for subject, pattern in DETAILS.items():
        text = next(text for whole, text in heard.values() if whole.startswith(subject))
        assert re.search(pattern, text), text
    old = {body["id"]: body for body in old_hook.accepted}
    assert [body["type"] for body in old.values()] == ["open", "close"] * 4
    assert all(body.keys() >= RELEASED_KEYS for body in old.values())
    assert {line["type"] for line in logged(state)} == {"open", "close"}
    assert site.events("--open") == []
    assert kills >= 5 and len(pager.accepted) - len(subjects("pager")) <= kills
