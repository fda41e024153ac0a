import sqlite3
from contextlib import closing

import numpy as np
import pytest

from rrdwrap.parsing.patterns import series_matches
from rrdwrap.store import Database
from rrdwrap.store.database import DATABASE_NAME, MIGRATIONS
from rrdwrap.store.descriptions import count_main, move_descriptions, names_of
from tests.support.described import munin_tree
from tests.support.hosts import host_file
from tests.support.rrds import ROWS_PER_DAY, extend, noisy

PORTS = "".join(
    f"if_{port}.graph_title {port} traffic\nif_{port}.down.label received\n"
    f"if_{port}.up.label bps\nif_{port}.up.negative down\n"
    for port in ("eth0", "eth1", "docker0")
)


def test_a_new_name_keeps_what_was_learned_and_the_old_name_still_fits(cli, tmp_path, state):
    lines = "q.graph_title Orders\nq.late.label late\nq.late.warning 500"
    (path,) = munin_tree(tmp_path / "m", lines, values=noisy(2 * ROWS_PER_DAY))
    learned = "SELECT model, cursor, learned, state FROM series JOIN states USING (file, ds)"
    cli("run", tmp_path / "m", "--jobs", 1)
    with Database(state) as database:
        before = database.query(learned)
    datafile = tmp_path / "m/datafile"
    datafile.write_text(datafile.read_text().replace("Orders", "Parcels").replace("500", "600"))
    assert cli("run", tmp_path / "m", "--jobs", 1).output == ""
    (series,) = cli.json("status", "--file", "web1 orders")
    assert series["label"] == "web1 parcels late"
    assert series["description"]["former_names"] == ["web1 orders late", "web1 q late"]
    assert series["description"]["warning"] == {"low": None, "high": 600}
    with Database(state, "w") as database:
        assert database.query(learned) == before != []
        move_descriptions(database, str(path), "/new.rrd")
        former = names_of(database, "/new.rrd", "42")
    for pattern, fits in {"web1 orders": True, "m/g": True, "web2": False}.items():
        assert series_matches((pattern,), "/new.rrd", "new", former) == fits


def test_an_open_event_takes_a_new_name_and_a_closed_one_keeps_its_own(cli, tmp_path):
    values = noisy(2 * ROWS_PER_DAY)
    values[400:420] = values[-10:] = 900
    lines = "q.graph_title Orders\nq.late.label late\nq.late.warning 500"
    (path,) = munin_tree(tmp_path / "m", lines, values=values)
    cli("run", tmp_path / "m", "--jobs", 1)
    datafile = tmp_path / "m/datafile"
    datafile.write_text(datafile.read_text().replace("Orders", "Parcels"))
    for _ in range(2):
        extend(path, [900])
        cli("run", tmp_path / "m", "--jobs", 1)
        names = [(event["end"] is None, event["label"]) for event in cli.json("events")]
        assert sorted(names) == [(False, "web1 orders late"), (True, "web1 parcels late")]


def test_a_hosts_main_ports_are_counted_once_each(cli, tmp_path, state):
    munin_tree(tmp_path / "m", PORTS, values=noisy(10, 1e6))
    cli("run", tmp_path / "m", "--jobs", 1)
    with Database(state) as database:
        assert count_main(database, "web1", "traffic") == (2, 4)


@pytest.mark.parametrize("rows_a_run", [7, 100])
def test_a_capacity_that_changes_gives_the_same_events_however_runs_are_split(
    cli, tmp_path, rows_a_run
):
    config = tmp_path / "rrdwrap.toml"
    config.write_text('[[rule]]\nwarning = "90%"')
    rows = np.column_stack([noisy(1100, 95e9, 0.001), np.full(1100, 200e9)])
    rows[640:730, 1] = 100e9

    def events(name, cuts):
        path = host_file("cacti", tmp_path / name / "web1_hdd_used_1.rrd", "hdd_used hdd_total")
        options = ("--config", config, "--state-dir", tmp_path / name / "state")
        for part in np.split(rows, cuts):
            extend(path, part)
            cli("run", path, *options, "--jobs", 1)
        keys = "pattern", "start", "detected_at", "end", "severity"
        return [[event[key] for key in keys] for event in cli.json("events", *options)]

    whole = events("whole", [600])
    assert [(pattern, end is not None) for pattern, _, _, end, _ in whole] == [("limit", True)]
    assert events("split", range(600, 800, rows_a_run)) == whole


def test_the_names_that_version_1_gave_still_fit(cli, tmp_path, state):
    path = host_file("cacti", tmp_path / "rra/17/1/901.rrd", "traffic_in", noisy(10, 1e6))
    state.mkdir()
    with closing(sqlite3.connect(state / DATABASE_NAME)) as old:
        for script in sorted((MIGRATIONS / "001").iterdir()):
            old.executescript(script.read_text())
        series = str(path), "device 1 #901 traffic in"
        old.execute(
            "INSERT INTO series VALUES (?, 'traffic_in', ?, '', 0, 0, 0, x'', '', 0)", series
        )
        old.executescript("PRAGMA user_version = 1")
    cli("run", path, "--jobs", 1)
    (found,) = cli.json("status", "--file", "device 1")
    assert found["label"] == "device 17 #901 traffic in"
