import fcntl
import os
import shutil
import struct
import subprocess
import sys

import numpy as np
import pytest
import rrdtool

from rrdwrap.run.lock import run_lock
from rrdwrap.store import Database
from tests.support.outcome import assert_same_outcome, logged, outcome, track_rows
from tests.support.rrds import (
    MUNIN,
    ROWS_PER_DAY,
    SMALL,
    extend,
    make_rrd,
    noisy,
    row_time,
    with_outage,
)

VALUES, OUTAGE = with_outage()
GOOD = VALUES[: OUTAGE.start]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "rrd" / "link.rrd"


def test_a_first_run_records_history_silently_and_leaves_the_source_alone(cli, path, state):
    before = make_rrd(path, VALUES, archives=MUNIN).read_bytes()
    assert cli("run", path.parent).output == ""
    (event,) = cli.json("events")
    assert (event["file"], event["ds"], event["kind"]) == (str(path), "value", "drop")
    assert (event["detector"], event["outcome"], event["history"]) == ("auto", "recovered", True)
    assert abs(event["start"] - row_time(OUTAGE.start)) <= 900
    assert abs(event["end"] - row_time(OUTAGE.stop)) <= 900
    assert event["change"] == pytest.approx(-0.8, abs=0.05)
    assert [line["type"] for line in logged(state)] == ["open", "close"]
    assert [event | {"history": False, "incident": None}] == cli.json("scan", path.parent)
    assert path.read_bytes() == before
    assert os.listdir(path.parent) == [path.name]
    for name in "plateau", "hw", "dta":
        assert [e["kind"] for e in cli.json("events", "--detector", name)] == ["drop"]


@pytest.mark.parametrize("seed", range(2))
def test_any_split_into_runs_gives_what_one_run_gives(cli, path, state, tmp_path, seed):
    random = np.random.default_rng(seed)
    values = VALUES.copy()
    values[random.random(len(values)) < 0.02] = np.nan
    values[-40:-20] = np.nan
    cuts = [*random.integers(1, len(values), 6), *random.integers(OUTAGE.start, len(values), 20)]
    # A run reads from the oldest row, so the reference must start at the same one.
    make_rrd(path, values[:1])
    cli("run", path, "--state-dir", tmp_path / "once")
    for part in np.split(values[1:], sorted(cuts)):
        cli("run", path)
        extend(path, part)
    cli("run", path)
    cli("run", path, "--state-dir", tmp_path / "once")
    assert [event["kind"] for event in cli.json("events")] == ["drop", "gap"]
    assert_same_outcome(state, tmp_path / "once")


def test_a_run_before_the_poller_sees_no_gap_and_the_row_is_scored_once(cli, path, state):
    make_rrd(path, GOOD)
    rrdtool.update(str(path), f"{row_time(len(GOOD)) - 290}:100")
    cli("run", path)
    assert track_rows(state, path)[0][-1] == row_time(len(GOOD) - 1)
    rrdtool.update(str(path), f"{row_time(len(GOOD)) + 20}:100")
    cli("run", path)
    times, columns = track_rows(state, path)
    assert (times[-1], np.isfinite(columns["score"][-1])) == (row_time(len(GOOD)), True)
    assert cli.json("events") == []


def test_a_week_of_missed_runs_is_caught_up_from_coarse_rows(cli, path):
    make_rrd(path, GOOD, archives=MUNIN)
    cli("run", path)
    extend(path, [*VALUES[OUTAGE.start :], *noisy(7 * ROWS_PER_DAY, seed=2)])
    assert cli("run", path).output == ""
    (event,) = cli.json("events")
    assert (event["kind"], event["outcome"], event["history"]) == ("drop", "recovered", False)


def test_rows_overwritten_before_any_run_get_a_note_and_no_gap(cli, path):
    make_rrd(path, noisy(500), archives=SMALL[:1])
    cli("run", path)
    extend(path, noisy(900))
    assert "overwritten before a run" in cli("run", path).stderr
    assert cli.json("events") == []


def test_two_hours_of_unknowns_are_one_gap_and_one_recovery(cli, path, state):
    make_rrd(path, noisy(2 * ROWS_PER_DAY), archives=SMALL)
    for part in [], [np.nan] * 12, [np.nan] * 12, noisy(48):
        extend(path, part)
        cli("run", path)
    (gap,) = cli.json("events")
    assert (gap["kind"], gap["start"], gap["end"]) == ("gap", row_time(576), row_time(600))
    assert [line["type"] for line in logged(state)] == ["open", "close"]


def test_a_series_that_is_off_every_night_stops_raising_gaps(cli, path):
    values = noisy(12 * ROWS_PER_DAY).reshape(12, -1)
    values[:, 200:] = np.nan
    assert len(cli.json("scan", make_rrd(path, values.ravel()))) <= 3


def test_a_counter_reset_raises_nothing(cli, path):
    readings = np.cumsum(300 * noisy(len(VALUES), 1e4)).astype(int) + 10**12
    readings[OUTAGE.start :] -= readings[OUTAGE.start]
    make_rrd(path, readings, sources=["value:COUNTER:600:U:U"])
    assert cli.json("scan", path, "--profile", "sensitive") == []


def test_holt_winters_archives_in_the_source_change_nothing(cli, tmp_path):
    make_rrd(tmp_path / "a.rrd", VALUES, archives=SMALL)
    make_rrd(tmp_path / "b.rrd", VALUES, archives=[*SMALL, "HWPREDICT:900:0.1:0.0035:288"])
    a, b = cli.json("scan", tmp_path)
    assert [a[key] == b[key] for key in ("start", "detected_at", "end", "score")] == [True] * 4


def test_bad_files_are_named_and_the_rest_are_done(cli, path):
    make_rrd(path, VALUES)
    (path.parent / "empty.rrd").touch()
    (path.parent / "cut.rrd").write_bytes(path.read_bytes()[:5000])
    (path.parent / "notes.txt").write_text("not a source")
    lines = cli("run", path.parent, path.parent / "missing", code=1).stderr.splitlines()
    assert len(lines) == 3
    for name, cause in ("empty.rrd", "empty"), ("cut.rrd", "truncated"), ("missing", "no such"):
        assert any(f"/{name}: " in line and cause in line for line in lines)
    assert len(cli.json("events")) == 1


def test_a_second_run_at_the_same_time_leaves_quietly(cli, path, state):
    make_rrd(path, VALUES)
    with run_lock(str(state)):
        assert cli("run", path).output == ""
    assert os.listdir(state) == ["run.lock"]


def test_a_dry_run_prints_what_it_would_record_and_writes_nothing(cli, path, state):
    make_rrd(path, GOOD)
    assert "No events" in cli("run", path, "--dry-run").stdout
    assert not state.exists()
    cli("run", path)
    extend(path, VALUES[OUTAGE.start :])
    before = {file: file.read_bytes() for file in state.rglob("*") if file.is_file()}
    assert "drop" in cli("run", path, "--dry-run").stdout
    assert {file: file.read_bytes() for file in state.rglob("*") if file.is_file()} == before


def test_without_the_verdict_each_named_detector_alerts(cli, path, state):
    cli("run", make_rrd(path, VALUES), "--detector", "dta", "--detector", "plateau")
    assert sorted(event["detector"] for event in cli.json("events")) == ["dta", "plateau"]
    assert list(track_rows(state, path)[1])[5:] == ["dta", "plateau", "severity"]


def test_tracks_are_never_sources(cli, path, state, tmp_path):
    cli("run", make_rrd(path, VALUES).parent)
    before = outcome(state)
    shutil.copytree(state, tmp_path / "backup")
    cli("run", tmp_path)
    assert outcome(state)["tracks"].keys() == before["tracks"].keys()


def test_a_new_data_source_starts_learning_and_the_old_one_keeps_its_state(cli, path, state):
    make_rrd(path, VALUES[: OUTAGE.stop], archives=SMALL)
    cli("run", path)
    rrdtool.tune(str(path), "DS:more:GAUGE:600:U:U")
    extend(path, [(value, 5) for value in VALUES[OUTAGE.stop :]])
    assert "retuned. Unchanged series keep" in cli("run", path).stderr
    assert cli("run", path).output == ""
    assert [(e["ds"], e["outcome"]) for e in cli.json("events")] == [("value", "recovered")]
    assert np.isnan(track_rows(state, path, "more")[1]["score"][:-144]).all()


def test_a_removed_data_source_closes_its_event(cli, path):
    make_rrd(path, [(5, value) for value in VALUES[: OUTAGE.stop]], sources=["other", "value"])
    cli("run", path)
    rrdtool.tune(str(path), "DEL:value")
    cli("run", path)
    assert [event["outcome"] for event in cli.json("events")] == ["adopted"]


def test_a_source_restored_from_an_older_copy_gets_a_note_and_repeats_nothing(cli, path, state):
    older = make_rrd(path, GOOD).read_bytes()
    extend(path, VALUES[OUTAGE.start :])
    cli("run", path)
    path.write_bytes(older)
    assert "restored" in cli("run", path).stderr
    assert track_rows(state, path)[0][-1] == row_time(len(GOOD) - 1)
    extend(path, VALUES[OUTAGE.start :])
    assert cli("run", path).output == ""
    assert [line["type"] for line in logged(state)] == ["open", "close"]


@pytest.mark.parametrize("step", [300, 60])
def test_a_source_replaced_by_another_relearns_instead_of_alerting(cli, path, step):
    cli("run", make_rrd(path, GOOD))
    make_rrd(path, noisy(len(VALUES) * 300 // step, level=9000), step=step)
    assert "relearned" in cli("run", path).stderr
    assert cli.json("events") == []


def test_changing_a_parameter_keeps_an_open_event(cli, path, state):
    cli("run", make_rrd(path, VALUES[: OUTAGE.stop]))
    extend(path, VALUES[OUTAGE.stop :])
    assert cli("run", path, "--set", "dta.alpha=0.1").output == ""
    assert [event["outcome"] for event in cli.json("events")] == ["recovered"]
    assert len(logged(state)) == 2


def test_a_poller_stuck_half_way_through_an_update_is_left_for_the_next_run(cli, path, state):
    cli("run", make_rrd(path, GOOD))
    last = extend(path, VALUES[OUTAGE.start :][:2])
    with open(path, "r+b", buffering=0) as poller:
        fcntl.fcntl(poller, fcntl.F_OFD_SETLK, struct.pack("h", fcntl.F_WRLCK).ljust(32, b"\0"))
        time_at = path.read_bytes().index(struct.pack("q", last))
        os.pwrite(poller.fileno(), struct.pack("q", last - 300), time_at)
        assert cli("run", path).output == ""
        assert track_rows(state, path)[0][-1] == last - 600
        os.pwrite(poller.fileno(), struct.pack("q", last), time_at)
        cli("run", path)
        assert track_rows(state, path)[0][-1] == last


def test_most_runs_leave_saved_state_alone_and_it_is_small(cli, path, state):
    cli("run", make_rrd(path, GOOD))
    states = set()
    for value in noisy(12):
        extend(path, [value])
        cli("run", path)
        with Database(state) as database:
            states.update(blob for (blob,) in database.query("SELECT state FROM states"))
    assert len(states) <= 2
    assert max(map(len, states)) < 32 * 1024


def test_a_locale_with_decimal_commas_changes_nothing(path, tmp_path):
    subprocess.run(
        ["localedef", "-i", "fr_FR", "-f", "UTF-8", tmp_path / "fr_FR.UTF-8"], check=True
    )
    make_rrd(path, VALUES * 0.5398)
    for locale in "C", "fr_FR.UTF-8":
        environment = {"LC_ALL": locale, "LOCPATH": str(tmp_path), "TZ": "UTC"}
        state = ["--state-dir", tmp_path / f"state-{locale}"]
        for command in ["run", path], ["graph", path, "-o", tmp_path / "a.png"]:
            call = [sys.executable, "-m", "rrdwrap", *command, *state]
            subprocess.run(call, env=environment, check=True)
    assert_same_outcome(tmp_path / "state-fr_FR.UTF-8", tmp_path / "state-C")
