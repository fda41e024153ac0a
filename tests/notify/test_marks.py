"""A false mark quiets later events that are like it."""

from dataclasses import replace

import pytest

from rrdwrap.events.event import rank
from rrdwrap.store.cursors import FileRecord, save_cursors
from rrdwrap.store.marks import teacher_of
from rrdwrap.times import DAY, HOUR
from tests.support.desk import MAIL
from tests.support.outcome import track_rows
from tests.support.rrds import ROWS_PER_DAY, noisy


@pytest.fixture
def marked(desk, cli):
    """A surge to five times the level, for an hour. It is a day later."""
    desk.configure(MAIL)
    first = desk.event(change=4, pattern="surge")
    desk.run(first, after=HOUR)
    desk.run(*desk.recovered(first), after=DAY)
    cli("mark", first.id, "--false")
    return first


@pytest.mark.parametrize(
    ("differs", "is_sent"),
    [
        ({}, False),
        ({"change": 5}, False),
        ({"change": 1}, False),
        ({"change": 8}, True),
        ({"pattern": "shift"}, False),
        ({"pattern": "creep"}, True),
        ({"change": -0.5}, True),
        ({"name": "Gi0/1 out"}, True),
    ],
)
def test_only_a_like_event_of_that_series_is_quiet(desk, marked, differs, is_sent):
    later = desk.event(**{"change": 4, "pattern": "surge"} | differs)
    assert bool(desk.run(later)) == is_sent
    stored = desk.stored(later)
    assert (marked.id in stored.reason, stored.severity == "notice") == (not is_sent,) * 2
    assert (teacher_of(desk.database, stored) is None) == is_sent


@pytest.mark.parametrize("how", ["grows", "lasts", "is cleared"])
def test_a_quieted_event_is_sent_after_all(desk, marked, cli, how):
    later = desk.event(change=4, pattern="surge", reason="It is a record.")
    assert desk.run(later) == desk.run(later) == {}
    if how == "lasts":
        save_cursors(desk.database, [FileRecord(later.file, desk.now + 4 * HOUR)], [], [])
    if how == "is cleared":
        cli("mark", marked.id, "--clear")
    assert desk.run(*[replace(later, worst=2e9)] * (how == "grows"))["mail"]
    assert desk.stored(later).reason == "It is a record."


def test_a_mark_teaches_the_event_as_it_was_and_not_what_it_became(desk, cli):
    desk.configure(MAIL)
    first = desk.event()
    desk.run(first)
    cli("mark", first.id, "--false")
    desk.run(*desk.recovered(replace(first, worst=5e6)), after=DAY)
    assert desk.run(desk.event(change=-0.9))


@pytest.mark.parametrize(("is_marked", "openings"), [(True, 1), (False, 3)])
def test_three_similar_surges_on_three_days(site, hook, state, is_marked, openings):
    site.now -= 4 * DAY
    site.add(values=noisy(21 * ROWS_PER_DAY, 820))
    site.configure({"type": "webhook", "url": hook.url})
    site.run()
    for day, factor in enumerate((6, 6.5, 5.8)):
        site.advance(36, site.files, factor)
        site.advance(ROWS_PER_DAY + 50)
        site.run()
        if is_marked and not day:
            site("mark", hook.accepted[0]["id"], "--false")
    assert [body["type"] for body in hook.accepted] == ["open", "close"] * openings
    first, _, last = site.events()
    assert (first["id"] in site("explain", last["id"]).stdout) == is_marked
    times, track = track_rows(state, site.files["uplink"])
    shading = track["severity"][(times > last["start"]) & (times < last["end"])]
    assert set(shading) == {rank(last["severity"]) + 1}
    assert (last["severity"] == "notice") == is_marked
