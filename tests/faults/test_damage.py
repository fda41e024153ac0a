import gzip
import json
import random
import sqlite3
from contextlib import closing

import pytest

from rrdwrap.store import damage
from tests.support.fleet import copy_tree
from tests.support.outcome import logged
from tests.support.processes import Process
from tests.support.rrds import MUNIN, ROWS_PER_DAY, STEP, make_rrd, noisy

PAGE = 32768


def spoil_table(path, table):
    with closing(sqlite3.connect(path)) as database:
        sql = "SELECT rootpage FROM sqlite_master WHERE name = ?"
        (page,) = database.execute(sql, (table,)).fetchone()
    with open(path, "r+b") as file:
        file.seek((page - 1) * PAGE)
        file.write(b"\xff" * PAGE)


SPOILERS = {
    "garbage": lambda path: path.write_bytes(random.Random(1).randbytes(50_000)),
    "truncated": lambda path: path.write_bytes(path.read_bytes()[: 3 * PAGE]),
    "empty": lambda path: path.write_bytes(b""),
    "page": lambda path: spoil_table(path, "group_rows"),
    "deleted": lambda path: path.unlink(),
}


@pytest.fixture
def troubled(fleet):
    """With a closed event and an open one, both of them logged and told."""
    fleet.with_channel()
    fleet.run_both()
    fleet.outage("a/up")
    fleet.recovery()
    fleet.outage("b/up")
    fleet.run_both()
    assert len(fleet.told()) == 3
    return fleet


@pytest.mark.parametrize("how", SPOILERS)
def test_a_damaged_database_is_set_aside_and_nothing_is_logged_or_told_twice(troubled, how):
    fleet, path = troubled, troubled.state / "rrdwrap.db"
    SPOILERS[how](path)
    spoiled = path.read_bytes() if path.exists() else None
    fleet.advance(3, ["b/up"])
    output = fleet.run(code=int(how != "deleted"))
    assert "rebuilt from the alert log: 2." in output
    if spoiled is not None:
        (aside,) = fleet.state.glob("*.damaged-*[0-9]")
        assert f"set aside as {aside}" in output
        assert aside.read_bytes()[100:] == spoiled[100:]  # the header counts the openings
    assert ("Recovered: silences" if how == "page" else "were any: silences") in output
    assert len(fleet.told()) == 3
    fleet.recovery()
    fleet.assert_catches_up()
    assert fleet.told()[3:] == [
        name.replace("open", "close")
        for name in fleet.told()[:3]
        if name.replace("open", "close") not in fleet.told()[:3]
    ]


@pytest.mark.parametrize("table", ["states", "unlogged"])
def test_damage_met_by_a_worker_or_late_in_a_run_keeps_silences_and_marks(
    troubled, monkeypatch, table
):
    fleet = troubled
    monkeypatch.setattr(damage, "_CHECKED_ALWAYS_BYTES", 0)
    fleet("silence", "add", "elsewhere", "--reason", "moving")
    fleet("mark", fleet.events()[0]["id"], "--real")
    spoil_table(fleet.state / "rrdwrap.db", table)
    fleet.recovery()
    assert "Recovered: silences, marks" in fleet.run(code=1)
    assert fleet.sql("SELECT reason, is_real FROM silences, marks") == [("moving", 1)]
    fleet.assert_catches_up()
    assert len(fleet.told()) == len(set(fleet.told())) == 4


def test_an_open_event_of_a_group_that_is_gone_closes_after_a_rebuild(troubled):
    fleet = troubled
    line = logged(fleet.state)[-1] | {"id": "0" * 14, "detector": "subspace"}
    with open(fleet.state / "alerts.jsonl", "a") as log:
        print(json.dumps(line), file=log)
    (fleet.state / "rrdwrap.db").unlink()
    fleet.run()
    assert [(line["id"], line["type"]) for line in logged(fleet.state)[4:]] == [("0" * 14, "close")]


def test_a_second_damaged_database_does_not_overwrite_the_first(fleet):
    fleet.state.mkdir()
    for text in "first garbage", "second garbage":
        (fleet.state / "rrdwrap.db").write_text(text * 99)
        fleet.run(code=1)
    assert {path.read_text()[:5] for path in fleet.state.glob("*.damaged-*")} == {"first", "secon"}


def test_events_are_rebuilt_from_rotated_logs_among_broken_lines(troubled):
    fleet, log = troubled, troubled.state / "alerts.jsonl"
    events, (oldest, *rest) = fleet.events(), log.read_bytes().splitlines(keepends=True)
    (fleet.state / "alerts.jsonl.2.gz").write_bytes(gzip.compress(oldest))
    junk = b'\0\xff\n[]\n{"version": 1, "id": "x", "type": "open"}\n'
    (fleet.state / "alerts.jsonl.1").write_bytes(junk + b"".join(rest))
    log.unlink()
    (fleet.state / "rrdwrap.db").unlink()
    fleet.run()
    assert fleet.events() == events
    assert logged(fleet.state) == []


def test_an_event_whose_rows_were_consolidated_since_is_recognised(fleet):
    values, path = noisy(8 * ROWS_PER_DAY, 820), fleet.rrds / "munin.rrd"
    start = fleet.now - len(values) * STEP
    fleet.files["munin"] = make_rrd(path, values, start=start, archives=MUNIN)
    fleet.run()
    for _ in range(5):
        fleet.advance(130, ["munin"])
        fleet.run()
    (event,) = fleet.events()
    (fleet.state / "rrdwrap.db").unlink()
    fleet.run()
    fleet.recovery()
    fleet.run()
    lines = [(line["id"], line["type"]) for line in logged(fleet.state)]
    assert lines == [(event["id"], "open"), (event["id"], "close")]


def test_damaged_detector_state_is_relearned_with_a_note(troubled):
    fleet = troubled
    spoilers = lambda old: old[:-8], lambda old: old[:999] + bytes([~old[999] & 255]) + old[1000:]
    rows = fleet.sql("SELECT file, state FROM states ORDER BY file")
    for (file, state), spoil in zip(rows, [lambda old: "text", *spoilers], strict=True):
        fleet.sql("UPDATE states SET state = ? WHERE file = ?", spoil(state), file)
    fleet.recovery()
    assert fleet.run().count("saved state that was damaged") == 3
    fleet.assert_catches_up()


def test_deleted_and_damaged_tracks_are_rebuilt(fleet):
    fleet.outage()
    fleet.run_both()
    deleted, cut, garbage = fleet.state.rglob("*.rrd")
    deleted.unlink()
    cut.write_bytes(cut.read_bytes()[:9000])
    garbage.write_bytes(random.Random(1).randbytes(99_000))
    fleet.assert_catches_up()


def test_a_dry_run_takes_a_database_that_is_not_set_up_for_none(fleet):
    fleet.outage()
    fleet.state.mkdir()
    (fleet.state / "rrdwrap.db").touch()
    assert "drop" in fleet.run("--dry-run")
    assert [path.stat().st_size for path in fleet.state.iterdir()] == [0]


def test_processes_may_set_the_database_up_at_the_same_time(fleet):
    for _ in range(3):
        copy_tree("nothing", fleet.state)
        silence = "silence", "add", "x", "--reason", "y", "--state-dir", fleet.state
        processes = [fleet.start(), *(Process(*silence) for _ in range(4))]
        assert [process.wait() for process in processes] == [0] * 5, [p.output for p in processes]
        assert fleet.sql("SELECT count(*) FROM silences") == [(4,)]
