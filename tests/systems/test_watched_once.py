"""What systems store twice, and stock checks whose names could mislead."""

import numpy as np
import pytest

from rrdwrap.config import Config
from tests.support.described import munin_tree, nagios_service, watched
from tests.support.hosts import configured, host_file

PERCENT, COUNTER = {"UNIT": "%%", "WARN": 85}, {"UNIT": "c"}
PORT = {
    way + form: (fields, value)
    for form, fields, value in (
        ("Usage", PERCENT, 8),
        ("Bandwidth", {"UNIT": "B"}, 1e6),
        ("Absolut", COUNTER, 1e6),
    )
    for way in ("in", "out")
}


def single(folder, service, values):
    sources = [{"LABEL": label} | fields for label, (fields, _) in values.items()]
    nagios_service(folder, service, sources, np.array([[v for _, v in values.values()]] * 5))


def multiple(folder, service, values):
    sources = []
    for label, (fields, value) in values.items():
        path = folder / f"{service} {label}.rrd".replace(" ", "_").replace("/", "_")
        host_file("pnp4nagios", path, "1", np.full(5, value))
        own = {"DS": 1, "RRD_STORAGE_TYPE": "MULTIPLE", "RRDFILE": path, "LABEL": label}
        sources.append(own | fields)
    nagios_service(folder, service, sources).unlink()


def plain(labels):
    return dict.fromkeys(labels.split(";"), ({}, 100))


def roles(folder, config=None):
    return {name: about.role for name, about in watched(config or Config(), folder).items()}


@pytest.mark.parametrize("store", [single, multiple])
@pytest.mark.parametrize("left_out", ["nothing", "Bandwidth", "Absolut"])
def test_a_port_is_watched_once_however_it_is_stored(tmp_path, store, left_out):
    store(tmp_path / "sw1", "Interface 1", {k: v for k, v in PORT.items() if left_out not in k})
    series = watched(Config(), tmp_path)
    assert series.keys() == {"sw1 Interface 1 in", "sw1 Interface 1 out"}
    assert {(one.role, one.capacity, one.warning.high) for one in series.values()} == {
        ("main", 12.5e6, 10.625e6)
    }


@pytest.mark.parametrize("store", [single, multiple])
@pytest.mark.parametrize(
    ("service", "labels", "expected"),
    [
        ("Filesystem var", "fs_used;fs_free;fs_used_percent;fs_size", {"fs_used_percent": "main"}),
        ("fs_var", "/var;fs_size;growth;trend", {"/var": "main"}),
        ("Memory", "mem_used;mem_used_percent;mem_total", {"mem_used_percent": "main"}),
        (
            "Memory",
            "TOTAL;USED;FREE;CACHES",
            {"USED": "main", "FREE": "detail", "CACHES": "detail"},
        ),
        ("Memory", "physical;physical %", {"physical %": "main"}),
        ("CPU", "total 5m;total 1m;total 5s", {"total 5m": "main"}),
        ("Filesystem all", "/srv;/run/user/0", {"/srv": "main", "/run/user/0": "short-lived"}),
        ("Gi1", "Gi1_usage_in;Gi1_traffic_in", {"traffic_in": "main"}),
    ],
)
def test_stock_checks_of_nagios_and_checkmk(tmp_path, store, service, labels, expected):
    store(tmp_path / "h", service, plain(labels))
    assert roles(tmp_path) == {f"h {service} {label}": role for label, role in expected.items()}


@pytest.mark.parametrize("store", [single, multiple])
def test_a_hosts_own_ping_is_a_detail_beside_a_ping_service(tmp_path, store):
    for service in ("_HOST_", "PING"):
        store(tmp_path / "h", service, plain("rta;pl"))
    found = roles(tmp_path)
    assert (found["h host check loss"], found["h PING loss"]) == ("detail", "main")


def test_munin_files_that_are_no_longer_listed_have_plain_names(tmp_path):
    items = "df-overlay df-_dev_mapper_vg_root df-_run_user_0 irqstats-i26 munin_stats-html"
    for item in items.split():
        host_file("munin", tmp_path / f"g/web1-{item}-g.rrd", "42")
    assert roles(tmp_path) == {
        "web1 disk usage /dev/mapper/vg_root": "main",
        "web1 disk usage /run/user/0": "short-lived",
        "web1 interrupts line 26": "detail",
        "web1 processing time of munin-html": "detail",
    }


def test_a_containers_root_is_watched_where_nothing_else_shows_its_disk(tmp_path):
    munin_tree(tmp_path, "df.graph_title Disk usage in percent\ndf.overlay.label /")
    assert roles(tmp_path) == {"web1 disk usage /": "main"}


def test_munins_server_plugins_have_quantities_and_few_main_series(tmp_path):
    lines = """
        mysql_tmp_tables.graph_title Temporary objects
        mysql_tmp_tables.graph_vlabel Objects per ${graph_period}
        mysql_tmp_tables.tables.label Temp tables
        nginx_status.graph_title Nginx status
        nginx_status.total.label Active connections
        nginx_status.reading.label Reading
        orders.graph_title Orders
        orders.graph_vlabel orders / ${graph_period}
        orders.paid.label paid"""
    munin_tree(tmp_path, lines)
    assert {k: (v.quantity.name, v.role) for k, v in watched(Config(), tmp_path).items()} == {
        "web1 MySQL Temporary objects Temp tables": ("rate", "detail"),
        "web1 nginx status Active connections": ("count", "main"),
        "web1 nginx status Reading": ("count", "detail"),
        "web1 orders paid": ("rate", "main"),
    }


def test_a_shared_proxmox_store_is_watched_on_this_node_alone(tmp_path):
    (tmp_path / "pve").mkdir()
    (tmp_path / "pve/local").symlink_to("nodes/pve2")
    (tmp_path / "pve/storage.cfg").write_text(
        "zfspool: own\n\tpool tank\n\nrbd: ceph\n\tpool rbd\n\n"
        "lvm: san\n\tshared 1\n\tnodes pve3,pve1\n"
    )
    for node in ("pve1", "pve2", "pve3"):
        (tmp_path / "pve/nodes" / node).mkdir(parents=True)
        for store in ("own", "ceph", "san"):
            host_file("proxmox", tmp_path / "db/pve2-storage" / node / store, "total used")
    config = configured(tmp_path, '[[name_source]]\nsystem = "proxmox"\nfile = "pve/nodes"')
    kept = ("pve1 own", "pve2 own", "pve3 own", "pve2 ceph", "pve1 san")
    assert watched(config, tmp_path / "db").keys() == {
        f"{one.replace(' ', ' storage ')} used" for one in kept
    }
