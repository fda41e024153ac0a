"""Inputs from public reports, each with its right outcome."""

import numpy as np
import pytest

from rrdwrap.config import Config
from tests.support.described import watched
from tests.support.hosts import GUEST, PINGS, host_file, plan
from tests.support.rrdcached import rrdcached
from tests.support.rrds import MONDAY, ROWS_PER_DAY, noisy

ROWS = 21 * ROWS_PER_DAY


def sent(cli, *paths):
    return [event for event in cli.json("scan", *paths) if event["severity"] != "notice"]


def test_proxmox_files_are_found_by_their_content_and_watched(cli, tmp_path):
    rows = np.outer(noisy(200, 1), [2, 0.1, 4e9, 1e9, 1e10, 0, 1e5, 1e5, 1e4, 1e4])
    host_file("proxmox", tmp_path / "db/pve-vm-9.0/100", GUEST, rows)
    host_file(
        "proxmox", tmp_path / "db/pve-storage-9.0/pve1/nfs.backup", "total used", rows[:, 2:4]
    )
    host_file("proxmox", tmp_path / "db/pve2-vm/100.old", GUEST)
    (tmp_path / "db/README").write_text("RRD files")
    cli("run", tmp_path / "db", "--jobs", 1)
    series = cli.json("status")
    assert {one["file"].removeprefix(f"{tmp_path}/db/") for one in series} == {
        "pve-vm-9.0/100",
        "pve-storage-9.0/pve1/nfs.backup",
    }
    names = watched(Config(), tmp_path / "db")
    assert {"guest 100 CPU usage", "pve1 storage nfs.backup used"} <= names.keys()
    assert "guest 100 disk used" not in names
    assert names["pve1 storage nfs.backup used"].capacity_from == ("total",)


def test_proxmox_files_are_flushed_from_rrdcached(cli, tmp_path):
    path = host_file("proxmox", tmp_path / "db/pve2-storage/pve1/local", "total used", [[9, 1]] * 5)
    with rrdcached(tmp_path / "db") as daemon:
        daemon.send(path, ["9:2"] * 5, MONDAY + 300, step=60)
        cli("run", tmp_path / "db", "--daemon", daemon.unix, "--jobs", 1)
    assert [one["last_sample"] for one in cli.json("status") if one["ds"] == "used"] == [
        MONDAY + 600
    ]


@pytest.mark.parametrize("command", ["scan", "run"])
def test_a_folder_without_rrd_files_is_said_to_be_so(cli, tmp_path, command):
    (tmp_path / "empty/below").mkdir(parents=True)
    (tmp_path / "empty/notes").write_text("none here")
    output = cli(command, tmp_path / "empty", code=1).output
    assert f"{tmp_path}/empty: it holds no RRD file" in output
    assert "No events" not in output


def test_a_folder_is_not_called_empty_for_being_named_twice_or_excluded(cli, tmp_path):
    host_file("other", tmp_path / "rrd/sw1/a.rrd", "x")
    cli("scan", tmp_path / "rrd", tmp_path / "rrd/sw1")
    (tmp_path / "c.toml").write_text('exclude = "sw1"')
    assert (
        "left out" in cli("scan", tmp_path / "rrd", "--config", tmp_path / "c.toml", code=1).output
    )


@pytest.mark.parametrize("folder", ["smokeping", "pings", "data"])
def test_smokeping_targets_of_one_name_differ_in_a_folder_of_any_name(tmp_path, folder):
    for section in ("EU", "US"):
        host_file("smokeping", tmp_path / folder / section / "par1.rrd", PINGS)
    names = watched(Config(), tmp_path / folder)
    assert {name for name in names if "loss" in name} == {"EU par1 loss", "US par1 loss"}
    assert len({about.host for about in names.values()}) == 2


@pytest.mark.parametrize(
    ("name", "device"),
    [("17/1/901", 17), ("42/1/955", 42), ("17/901", 17), ("7/107/9", 107), ("17/217/1/9", 217)],
)
def test_cactis_structured_paths_give_the_device(tmp_path, name, device):
    path = host_file("cacti", tmp_path / f"rra/{name}.rrd", "traffic_in traffic_out")
    watch = plan(Config(), path)["traffic_in"]
    assert watch.description.host == f"device {device}"
    assert watch.label == f"device {device} #{path.stem} traffic in"


def test_munin_hosts_that_begin_alike_are_two_hosts(cli, tmp_path):
    for number, host in enumerate(("acme-db-01", "acme-fr-02")):
        for field in ("user", "system"):
            values = noisy(ROWS, 10)
            values[-60 - 400 * number :][:60] *= 8
            host_file("munin", tmp_path / f"munin/{host}/{host}-cpu-{field}-d.rrd", "42", values)
    cli("run", tmp_path / "munin", "--jobs", 1)
    incidents = cli.json("events", "--by", "incident")
    assert sorted(one["scope"] for one in incidents) == ["acme-db-01", "acme-fr-02"]


def test_librenms_pings_give_nothing_when_quicker_and_one_event_when_dead(cli, tmp_path):
    latency = noisy(ROWS, 20)
    latency[-400:] *= 0.4
    rows = np.column_stack([latency, np.full(ROWS, 3), np.full(ROWS, 3), latency, latency])
    names = "avg xmt rcv min max"
    assert cli.json("scan", host_file("librenms", tmp_path / "a/icmp-perf.rrd", names, rows)) == []
    rows[-60:, [0, 2, 3, 4]] = 0
    (event,) = cli.json("scan", host_file("librenms", tmp_path / "b/icmp-perf.rrd", names, rows))
    assert (event["label"], event["kind"], event["severity"]) == (
        "b ping replies",
        "drop",
        "critical",
    )


def test_librenms_sends_nothing_for_a_tiny_load_or_more_free_memory(cli, tmp_path):
    load = noisy(ROWS, 3)
    load[-100:] *= 3
    host_file("librenms", tmp_path / "sw1/ucd_load.rrd", "1min 5min 15min", np.outer(load, [1] * 3))
    memory = np.outer(np.ones(ROWS), [2e6, 2e6, 8e6, 1e6, 3e6])
    memory[:, 3:] *= (load / 3)[:, None]
    names = "totalswap availswap totalreal availreal totalfree"
    host_file("librenms", tmp_path / "sw1/ucd_mem.rrd", names, memory)
    assert sent(cli, tmp_path / "sw1") == []
    load[-100:] *= 100
    host_file("librenms", tmp_path / "sw1/ucd_load.rrd", "1min 5min 15min", np.outer(load, [1] * 3))
    assert [event["label"] for event in sent(cli, tmp_path / "sw1")] == ["sw1 load"]


def test_cactis_three_load_averages_are_one_event(cli, tmp_path):
    load = noisy(ROWS, 1)
    load[-100:] *= 8
    names = "load_1min load_5min load_15min"
    path = host_file("cacti", tmp_path / "rra/web1_load_1min_5.rrd", names, np.outer(load, [1] * 3))
    assert [event["ds"] for event in cli.json("scan", path)] == ["load_1min"]


def test_checkmk_sources_are_named_as_their_metrics_line_says(tmp_path):
    path = host_file("checkmk", tmp_path / "any/web1/Apache_Status.rrd", "1 2 3")
    info = "HOST web1\nSERVICE Apache Status\nMETRICS busy;waiting;requests\n"
    path.with_suffix(".info").write_text(info)
    assert {ds: watch.label for ds, watch in plan(Config(), path).items()} == {
        "1": "web1 Apache Status busy",
        "2": "web1 Apache Status waiting",
        "3": "web1 Apache Status requests",
    }


def test_scan_tells_of_a_garbled_source_that_it_found_by_itself(cli, tmp_path):
    host_file("munin", tmp_path / "munin/g/web1-load-load-g.rrd", "42", np.ones(5))
    (tmp_path / "munin/datafile").write_bytes(b"\xff\0garbage")
    assert cli("scan", tmp_path / "munin").output.count("it describes no graph") == 1
