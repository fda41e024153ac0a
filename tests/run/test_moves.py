import shutil
import subprocess

import pytest

from rrdwrap.store import Database
from tests.support.clock import Clock
from tests.support.outcome import track_rows
from tests.support.ticking import Hosts


@pytest.fixture
def hosts(cli, monkeypatch, tmp_path):
    hosts = Hosts(cli, Clock(monkeypatch), tmp_path).add("sw1/1", "sw1/2", "sw2/1")
    hosts.poll(2)
    hosts.poll(rows=6, dead="sw1")
    return hosts


def rename(hosts, old, new, how=shutil.move):
    (hosts.rrds / new).parent.mkdir(exist_ok=True)
    how(hosts.files.pop(old), hosts.rrds / f"{new}.rrd")
    hosts.files[new] = hosts.rrds / f"{new}.rrd"


def by_dump(source, target):
    subprocess.run(f"rrdtool dump {source} | rrdtool restore - {target}", shell=True, check=True)
    source.unlink()


def test_a_folder_that_is_renamed_during_an_outage_leaves_nothing_open(cli, hosts, state):
    before = hosts.events()
    cli("ack", before[0]["id"])
    old = hosts.files["sw1/1"]
    for port in "12":
        rename(hosts, f"sw1/{port}", f"core/{port}")
    assert hosts.poll(dead="core").count("has moved to") == 2
    after = hosts.events("--open")
    assert [(e["id"], e["incident"]) for e in after] == [(e["id"], e["incident"]) for e in before]
    assert [(e["file"], e["host"]) for e in after] == [
        (str(hosts.files[f"core/{port}"]), "core") for port in "12"
    ]
    assert hosts.poll(2, rows=6) == ""
    assert [e["outcome"] for e in hosts.events()] == ["recovered"] * 2
    cli("check")
    assert track_rows(state, hosts.files["core/1"])[1]["alert"].sum() == 7
    assert not [path for path in state.rglob("*.rrd") if "sw1" in path.parts]
    with Database(state) as database:
        assert database.query("SELECT id FROM acks") == [(before[0]["id"],)]
        for table in "series", "states", "descriptions":
            assert not database.query(f"SELECT 1 FROM {table} WHERE file = ?", str(old))


def test_dead_ports_that_swap_their_names_keep_their_own_events(hosts):
    ids = [event["id"] for event in hosts.events()]
    rename(hosts, "sw1/1", "core/2")
    rename(hosts, "sw1/2", "core/1")
    hosts.poll(dead="core")
    assert {e["id"]: e["file"][-5] for e in hosts.events()} == dict(zip(ids, "21", strict=True))


def test_a_silent_file_that_is_moved_recovers_in_its_new_place(hosts):
    hosts.poll(rows=6, silent="sw2", dead="sw1")
    rename(hosts, "sw2/1", "edge/1", by_dump)
    hosts.poll(dead="sw1")
    (event,) = hosts.events("--kind", "stale")
    assert (event["file"], event["outcome"]) == (str(hosts.files["edge/1"]), "recovered")


def test_a_new_file_is_not_taken_for_a_deleted_one_of_the_same_name(hosts):
    hosts.files.pop("sw1/1").unlink()
    hosts.add("sw3/1")
    gone, kept = hosts.events()
    assert (gone["file"][-9:], gone["outcome"], gone["ending"]) == (
        "sw1/1.rrd",
        "adopted",
        "removed",
    )
    assert kept["end"] is None


def test_the_events_of_a_deleted_folder_close_as_removed(hosts):
    shutil.rmtree(hosts.rrds / "sw1")
    hosts.run()
    assert [event["ending"] for event in hosts.events()] == ["removed"] * 2


@pytest.mark.parametrize("fault", ["missing", "emptied", "dangling", "unmounted"])
def test_a_tree_that_is_out_of_reach_is_no_all_clear(hosts, state, tmp_path, fault):
    top = hosts.rrds if fault in ("missing", "emptied") else hosts.rrds / "sw1"
    top.rename(tmp_path / "away")
    if fault == "dangling":
        top.symlink_to(tmp_path / "nowhere")
    elif fault != "missing":
        top.mkdir()
    if fault == "unmounted":  # the files were on another device than the folder that is left
        with Database(state, "w") as database:
            database.query("UPDATE files SET device = device + 1")
    hosts.run(code=top == hosts.rrds)
    assert [event["end"] for event in hosts.events()] == [None, None]


def test_a_file_that_another_cron_line_watches_is_left_alone(cli, hosts):
    shutil.copytree(hosts.rrds / "sw1", hosts.rrds / "copy")
    cli("run", hosts.rrds / "copy", "--config", hosts.config)
    assert len(hosts.events("--open", "--file", "sw1/*")) == 2
