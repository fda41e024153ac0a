import tomllib
from dataclasses import replace
from datetime import datetime
from zoneinfo import ZoneInfo

import pytest

from rrdwrap.config.digest_time import parse_digest_time
from rrdwrap.errors import UsageError
from rrdwrap.times import DAY, HOUR
from tests.support.desk import MAIL
from tests.support.rrds import ROWS_PER_DAY, noisy

DIGEST = MAIL | {"digest": "daily", "digest_only": True}


def section(text, heading):
    return text.partition(f"\n{heading}:\n")[2].partition("\n\n")[0].splitlines()


def test_a_digest_has_what_is_open_what_closed_the_notices_and_the_disks(desk, cli):
    desk.configure(DIGEST)
    desk.run(after=2 * HOUR)
    assert desk.run() == {"mail": ["DIGEST 0 open, 0 closed, 0 notices"]}
    dead, fall = desk.dead(), desk.event(host="sw2", start=desk.now - HOUR)
    notice = {"severity": "notice", "start": desk.now - 2 * HOUR, "change": 1}
    detail = desk.event("irq 7", "db2", role="detail", score=9, **notice)
    main = desk.event("load", "db1", score=2, **notice)
    disk = desk.event("disk", "db1", pattern="filling", full_at=desk.now + 21 * DAY, **notice)
    assert desk.run(dead, fall, detail, main, disk, after=HOUR) == {}
    cli("ack", dead.id)
    assert desk.run(*desk.recovered(fall, detail), after=23 * HOUR) == {}
    assert desk.run(after=DAY) == {
        "mail": ["DIGEST 1 open (1 critical), 1 closed, 2 notices, 1 filling"]
    }
    text = desk.last().text
    assert section(text, "Open")[0].startswith("- CRITICAL (acknowledged) sw1 Gi0/1 in: dead")
    assert section(text, "Closed")[0].startswith("- WARNING sw2 Gi0/1 in: down 40 % for 2h")
    assert section(text, "Will fill")[0].startswith("- db1 disk: full in 20 days")
    assert [line.partition(":")[0] for line in section(text, "Notices")] == [
        "- db1 load",
        "- db2 irq 7",
    ]
    assert desk.run()["mail"] == ["DIGEST 1 open (1 critical), 0 closed, 1 notice, 1 filling"]


def test_an_end_that_is_found_to_lie_before_the_last_digest_is_in_the_next(desk):
    desk.configure(DIGEST)
    fall = desk.event()
    desk.run(fall, after=2 * HOUR)
    desk.run()
    desk.run(fall.closed(desk.now - HOUR, "recovered"), after=DAY)
    assert desk.run() == {"mail": ["DIGEST 0 open, 1 closed, 0 notices"]}


def test_a_job_that_was_stopped_for_days_sends_one_digest_of_its_own_series(desk):
    desk.configure(MAIL | {"digest": "daily", "match": ("sw1",)})
    desk.run(desk.dead(host="sw2"), after=5 * DAY)
    assert desk.run() == {"mail": ["DIGEST 0 open, 0 closed, 0 notices"]}
    assert desk.run() == {}


@pytest.mark.parametrize(
    ("fields", "remedy"),
    [
        ({"change": -0.4}, {"min_change": "50%"}),
        ({"change": -1, "pattern": "outage"}, {"min_duration": "1h30m"}),
        ({"pattern": "limit", "change": 1}, {"warning": ":1900000000"}),
        ({"pattern": "creep", "change": 1}, {"direction": "drop"}),
        ({"pattern": "ceiling"}, {"role": "detail"}),
    ],
)
def test_a_noisy_series_comes_with_a_rule_to_paste(desk, fields, remedy):
    desk.configure(DIGEST)
    file = '/rrd/a "b"\\\x7f/é.rrd'
    for _ in range(3):
        event = replace(desk.event(**fields), file=file)
        desk.run(event, after=HOUR)
        desk.run(*desk.recovered(event), after=8 * HOUR)
    desk.run()
    pasted = desk.last().text.partition("quiets it:")[2].partition("\nOn ")[0]
    assert tomllib.loads(pasted) == {"rule": [{"match": file, "ds": "in", **remedy}]}


@pytest.mark.parametrize(
    ("text", "now", "due"),
    [
        ("daily", "2026-03-29 08:00", "2026-03-29 08:00"),  # the clocks went forward that night
        ("Daily at 7:30", "2026-03-29 07:29", "2026-03-28 07:30"),
        ("weekly", "2026-03-29 12:00", "2026-03-23 08:00"),
        ("weekly fri 16:00", "2026-04-03 15:00", "2026-03-27 16:00"),
        ("Fridays 16:00", "2026-04-03 17:00", "2026-04-03 16:00"),
        ("1d", "2026-10-25 09:00", "2026-10-25 08:00"),
    ],
)
def test_a_digest_is_due_by_the_local_clock(text, now, due):
    zone = ZoneInfo("Europe/Berlin")
    now, due = (datetime.fromisoformat(t).replace(tzinfo=zone).timestamp() for t in (now, due))
    assert parse_digest_time(text).last_before(now, zone) == due


@pytest.mark.parametrize("text", ["", "hourly", "monthly", "daily mon", "daily 25:00", "3d"])
def test_a_wrong_time_for_a_digest_is_refused(text):
    with pytest.raises(UsageError, match="weekly fri 16:00"):
        parse_digest_time(text)


@pytest.mark.parametrize(("factor", "rows"), [(0.45, 48), (0, 6), (3, 36)])
def test_the_rule_in_a_digest_quiets_its_series_and_leaves_a_long_outage(site, factor, rows):
    site.now -= 5 * DAY
    site.add(values=noisy(21 * ROWS_PER_DAY, 820))
    site.run()
    for _ in range(3):
        site.advance(rows, site.files, factor)
        site.advance(ROWS_PER_DAY + 70)
    site.run()
    digest = site("notify", "--digest").stdout
    site.configure(top=digest.partition("quiets it:")[2].partition("\nOn ")[0])
    assert "[[rule]]" in digest and site.cli.json("scan", site.rrds, "--config", site.config) == []
    site.advance(72, site.files, 0)
    assert "critical" in site("scan", site.rrds).stdout


def test_the_rule_for_a_limit_that_is_too_low_widens_it(site):
    site.now -= 5 * DAY
    site.add(values=noisy(21 * ROWS_PER_DAY, 820))
    stated = "[[rule]]\nwarning = 950\n"
    site.configure(top=stated)
    site.run()
    for _ in range(3):
        site.advance(12, site.files, 1.25)
        site.advance(ROWS_PER_DAY + 70)
    site.run()
    rule = site("notify", "--digest").stdout.partition("quiets it:")[2].partition("\nOn ")[0]
    site.configure(top=stated + rule)
    assert 'warning = ":1300"' in rule
    assert site.cli.json("scan", site.rrds, "--config", site.config) == []
