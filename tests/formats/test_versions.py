import json
import sqlite3
from contextlib import closing

import numpy as np
import pytest
import rrdtool

from rrdwrap.analysis.model import model_for
from rrdwrap.detector.registry import detector_class
from rrdwrap.rrd import open_rrd
from rrdwrap.store import Database
from rrdwrap.store.database import SCHEMA_VERSION
from rrdwrap.store.incidents import select_incidents
from rrdwrap.store.states import is_intact, pack_state, state_heading
from rrdwrap.tracks.track import track_path
from tests.formats.make_fixture import traffic, unpack
from tests.support.outcome import logged, track_rows
from tests.support.rrds import extend


@pytest.fixture(params=range(1, SCHEMA_VERSION + 1))
def source(request, tmp_path, monkeypatch):
    unpack(request.param, tmp_path)
    monkeypatch.setenv("RRDWRAP_CONFIG", str(tmp_path / "rrdwrap.toml"))
    return tmp_path / "rrd" / "uplink.rrd"


def test_the_fixture_opens_whole(cli, source, state):
    with Database(state, "w") as database:
        assert database.query("PRAGMA integrity_check") == [("ok",)]
        assert [is_intact(row[0]) for row in database.query("SELECT state FROM states")] == [True]
        incidents = [incident.id for incident in select_incidents(database, "1 ORDER BY start")]
    events = sorted(cli.json("events"), key=lambda event: event["start"])
    assert [(e["file"], e["kind"], e["outcome"], e["unit"]) for e in events] == [
        (str(source), "drop", "recovered", "Mbit/s"),
        (str(source), "drop", None, "Mbit/s"),
    ]
    assert incidents == [event["incident"] for event in events]
    assert [silence["reason"] for silence in cli.json("silence", "list")] == ["tests"]
    assert [mark["id"] for mark in cli.json("mark")] == [events[0]["id"]]
    assert [line["type"] for line in logged(state)] == ["open", "close", "open"]
    times, columns = track_rows(state, source)
    assert times[-1] == rrdtool.last(track_path(str(state), str(source), "value"))
    assert (times[-1], columns["alert"][-1]) == (rrdtool.last(str(source)), 1)


def test_a_reader_sees_everything_before_a_run_has_upgraded_it_and_changes_nothing(
    cli, source, state
):
    before = (state / "rrdwrap.db").read_bytes()
    events = cli.json("events")
    assert [event["pattern"] for event in events if event["outcome"]] != []
    assert all(event["severity"] != "notice" for event in events)
    assert (state / "rrdwrap.db").read_bytes() == before
    with Database(state, "w") as database:
        assert database.query("PRAGMA user_version") == [(SCHEMA_VERSION,)]
    assert cli.json("events") == events


def test_the_fixture_has_every_table_and_column_of_a_new_database(source, state, tmp_path):
    sql = """SELECT owner.name, part.name FROM sqlite_master AS owner
             LEFT JOIN pragma_table_info(owner.name) AS part ORDER BY 1, 2"""
    with Database(state, "w") as old, Database(tmp_path / "new", "w") as new:
        assert old.query(sql) == new.query(sql)


@pytest.mark.parametrize("detector", ["as it is", "upgraded"])
def test_a_run_continues_from_the_fixture_or_relearns(cli, source, state, monkeypatch, detector):
    if detector == "upgraded":
        monkeypatch.setattr(detector_class("auto"), "state_version", 1000)
    before = logged(state)
    extend(source, traffic(96))
    model_for.cache_clear()
    try:
        assert cli("run", source).output == ""
    finally:
        model_for.cache_clear()
    *kept, new = logged(state)
    assert kept == before
    assert (new["id"], new["type"], new["outcome"]) == (before[-1]["id"], "close", "recovered")
    assert track_rows(state, source)[0][-1] == rrdtool.last(str(source))


def newer_database(state, source):
    with closing(sqlite3.connect(state / "rrdwrap.db")) as database:
        database.execute("PRAGMA user_version = 99")
    return (state / "rrdwrap.db").read_bytes


def newer_state(state, source, name="auto"):
    def query(sql, *values):
        with Database(state, "w") as database:
            return database.query(sql, *values)

    query("UPDATE states SET state = ?", pack_state(state_heading({name: 99}), np.zeros(3)))
    return lambda: query("SELECT * FROM states, series")


def newer_envelope(state, source):
    return newer_state(state, source, "rrdwrap")


def newer_track(state, source):
    (path,) = state.rglob("value.rrd")
    with open_rrd(path) as track, open(path, "r+b") as file:
        file.seek(track.layout.shape.parameters_at)
        file.write(bytes([99]))
    return path.read_bytes


def newer_log(state, source):
    with open(state / "alerts.jsonl", "a") as log:
        print(json.dumps({"version": 99}), file=log)
    return (state / "alerts.jsonl").read_bytes


@pytest.mark.parametrize(
    "plant", [newer_database, newer_state, newer_envelope, newer_track, newer_log]
)
def test_a_newer_format_is_refused_and_left_as_it_is(cli, source, state, plant):
    contents = plant(state, source)
    before = contents()
    extend(source, traffic(96))
    (line,) = cli("run", source, code=1).stderr.splitlines()
    assert "format 99 is newer than this" in line
    assert "Upgrade" in line
    assert contents() == before
