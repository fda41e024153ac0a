"""What is read from each system's own files."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rrdwrap.config import Config
from rrdwrap.config.drafts import as_choices
from rrdwrap.errors import FileError
from rrdwrap.systems.name_source import NameSource
from tests.support.described import munin_tree, nagios_service, watched, watches
from tests.support.hosts import GUEST, PINGS, configured, host_file

DATAFILE = """
    df.graph_title Disk usage in percent
    df.graph_vlabel %
    df._dev_sda2.label /var
    df._dev_sda2.warning 92
    df._dev_sda2.critical 98
    df._run_user_1000.label /run/user/1000
    df._dev_shm.label /dev/shm
    if_eth0.graph_title eth0 traffic
    if_eth0.down.label received
    if_eth0.down.cdef down,8,*
    if_eth0.down.max 1000000000
    if_eth0.up.label bps
    if_eth0.up.negative down
    diskstats_utilization.graph_title Utilization per device
    diskstats_utilization.sda_util.label sda
    diskstats_utilization.sda.graph_title Disk utilization for /dev/sda
    diskstats_utilization.sda.util.label Utilization
    my-room.graph_title Room temperature
    my-room.graph_vlabel degrees Celsius
    my-room.t1.label rack
    my-room.t1.cdef t1,10,/
    my-room.t1.warning 100:300
    my-room.t2.label rack
"""


def source(folder, system, file):
    return configured(folder, f'[[name_source]]\nsystem = "{system}"\nfile = "{file}"')


def test_munins_datafile_gives_names_roles_capacities_and_limits(tmp_path):
    munin_tree(tmp_path, DATAFILE, "site;rack;db-01.example.com")
    series = watched(Config(), tmp_path)
    assert {name: (one.quantity.name, one.role) for name, one in series.items()} == {
        "db-01 disk usage /var": ("space-used", "main"),
        "db-01 disk usage /run/user/1000": ("space-used", "short-lived"),
        "db-01 disk usage /dev/shm": ("space-used", "detail"),
        "db-01 eth0 traffic in": ("traffic", "main"),
        "db-01 eth0 traffic out": ("traffic", "main"),
        "db-01 disk utilization /dev/sda": ("busy", "main"),
        "db-01 room temperature rack (t1)": ("temperature", "main"),
        "db-01 room temperature rack (t2)": ("temperature", "main"),
    }
    assert {one.host for one in series.values()} == {"db-01.example.com"}
    disk, room = series["db-01 disk usage /var"], series["db-01 room temperature rack (t1)"]
    assert (disk.capacity, disk.warning.high, disk.critical.high) == (100, 92, 98)
    assert "db-01 df dev_sda2" in disk.aliases
    assert (room.warning, room.least_change, room.quantity.unit) == ((100, 300), 40, "°C")
    assert series["db-01 eth0 traffic in"].capacity == 125e6


def test_munin_nodes_of_one_name_go_by_their_groups(tmp_path):
    for node in ("paris;web", "rome;web", "rome;localhost", "oslo;localhost"):
        munin_tree(tmp_path, "load.graph_title Load average\nload.load.label load", node)
    host_file("munin", tmp_path / "oslo/localhost-gone-x-g.rrd", "42")
    hosts = [one.host for one in watched(Config(), tmp_path).values()]
    assert hosts == ["oslo", "oslo", "paris/web", "rome/localhost", "rome/web"]


def test_a_munin_node_in_a_container_has_its_disk_watched_once(tmp_path):
    lines = "df.graph_title Disk usage in percent\ndf.overlay.label /\ndf._dev_sda.label /etc/hosts"
    munin_tree(tmp_path, lines)
    assert list(watched(Config(), tmp_path)) == ["web1 disk usage /"]


def test_nagios_limits_are_followed_on_the_side_that_the_plugin_means(tmp_path):
    disk = {"LABEL": "/var", "UNIT": "MB", "WARN": 800, "CRIT": 900, "MAX": 1000}
    nagios_service(tmp_path / "web1", "Disk", [disk])
    nagios_service(
        tmp_path / "web1", "Swap", [{"LABEL": "swap", "UNIT": "MB", "WARN": 50, "CRIT": 0}]
    )
    others = [
        {"LABEL": "days", "WARN": 30, "CRIT": 7},
        {"LABEL": "volts", "WARN_MIN": 210, "WARN_MAX": 250, "WARN_RANGE_TYPE": "outside"},
        {"LABEL": "state", "WARN_MIN": 1, "WARN_MAX": 2, "WARN_RANGE_TYPE": "inside"},
        {"LABEL": "hits", "UNIT": "c", "WARN": 1000},
    ]
    nagios_service(tmp_path / "web1", "R&amp;D", others)
    series = watched(Config(), tmp_path)
    assert {name: (one.warning, one.critical) for name, one in series.items()} == {
        "web1 Disk /var": ((-math.inf, 800), (-math.inf, 900)),
        "web1 Swap free": ((50, math.inf), None),
        "web1 R&D days": ((30, math.inf), (7, math.inf)),
        "web1 R&D volts": ((210, 250), None),
        "web1 R&D state": (None, None),
        "web1 R&D hits": (None, None),
    }
    assert series["web1 Disk /var"].capacity == 1000


@pytest.mark.parametrize(("unit", "kept"), [("B", ["3", "4"]), ("MBs", ["5", "6"])])
def test_a_port_that_is_stored_three_times_is_watched_once_with_its_speed(tmp_path, unit, kept):
    forms = {
        "Usage": {"UNIT": "%%", "WARN": 85},
        "Bandwidth": {"UNIT": unit},
        "Absolut": {"UNIT": "c"},
    }
    sources = [{"LABEL": way + form} | forms[form] for form in forms for way in ("in", "out")]
    rows = [[8.01, 16, 1e6, 2e6, 1e6, 2e6]] * 5
    nagios_service(tmp_path / "sw1", "Gi1", sources, np.array(rows))
    series = [watch for watch in watches(Config(), tmp_path).values() if not watch.skip]
    assert [watch.ds for watch in series] == kept
    assert [watch.label for watch in series] == ["sw1 Gi1 in", "sw1 Gi1 out"]
    assert {(w.description.capacity, w.description.warning.high) for w in series} == {
        (12.5e6, 10.625e6)
    }


def test_pnp4nagios_files_with_one_label_each_are_named_from_their_service(tmp_path):
    own = {"DS": 1, "RRD_STORAGE_TYPE": "MULTIPLE"}
    sources = [own | {"LABEL": key, "RRDFILE": f"/x/web1/PING_{key}.rrd"} for key in ("rta", "pl")]
    nagios_service(tmp_path / "web1", "PING", sources).unlink()
    for key in ("rta", "pl"):
        host_file("pnp4nagios", tmp_path / f"web1/PING_{key}.rrd", "1")
    assert list(watched(Config(), tmp_path)) == ["web1 PING loss", "web1 PING latency"]


@pytest.mark.parametrize(
    ("metrics", "kept", "capacity_from"),
    [
        ("fs_used;fs_free;fs_used_percent;fs_size", "fs_used_percent", ()),
        ("/;fs_size", "/", ("2",)),
    ],
)
def test_a_checkmk_file_system_is_watched_once(tmp_path, metrics, kept, capacity_from):
    names = " ".join(str(n + 1) for n in range(metrics.count(";") + 1))
    path = host_file("checkmk", tmp_path / "web1/Filesystem__.rrd", names)
    path.with_suffix(".info").write_text(f"HOST web1\nSERVICE Filesystem /\nMETRICS {metrics}\n")
    ((name, about),) = watched(Config(), tmp_path).items()
    assert (name, about.capacity_from) == (f"web1 Filesystem / {kept}", capacity_from)
    assert (about.role, about.quantity.fills) == ("main", True)


def test_mrtgs_configuration_gives_titles_units_and_capacities_but_no_secret(tmp_path, state):
    (tmp_path / "mrtg.cfg").write_text(
        "Options[_]: growright, bits\nInclude: conf.d/*.cfg\n"
        "Options[_]:\nTitle[^]: Lab\n"
        "Target[Room]: 1.3.6.1&1.3.6.1:s3cret@10.0.0.2\nTitle[room]: server\n  room\n"
        "Options[room]: gauge\nShortLegend[room]: &deg;C\nLegendI[room]: temperature:\n"
        "Factor[room]: 0.1\nDirectory[room]: lab\n"
    )
    (tmp_path / "conf.d").mkdir()
    (tmp_path / "conf.d/sw1.cfg").write_bytes(
        b"Target[10.0.0.1_2]: 2:s3cret@home@10.0.0.1:::::2\r\nMaxBytes[10.0.0.1_2]: 1250000\r\n"
        b'SetEnv[10.0.0.1_2]: MRTG_INT_IP="" MRTG_INT_DESCR="Gi0/2"\r\n'
        b"Title[10.0.0.1_2]: Traffic Analysis for 2 -- K\xf6ln\r\n"
    )
    for name in ("10.0.0.1_2", "lab/room"):
        host_file("mrtg", tmp_path / f"rrd/{name}.rrd", "ds0:COUNTER:600:0:U ds1:COUNTER:600:0:U")
    config = source(tmp_path, "mrtg", "mrtg.cfg").with_options(state_dir=str(state))
    assert config.names.keep() == []
    series = [watch for watch in watches(config, tmp_path / "rrd").values() if not watch.skip]
    assert [
        (w.label, w.description.host, w.unit, w.scale, w.description.capacity) for w in series
    ] == [
        ("Köln Gi0/2 in", "Köln", "bit/s", 8, 1250000),
        ("Köln Gi0/2 out", "Köln", "bit/s", 8, 1250000),
        ("Lab server room temperature", "10.0.0.2", "°C", 0.1, None),
    ]
    (cache,) = (state / "names").iterdir()
    assert b"s3cret" not in cache.read_bytes()


def test_smokepings_configuration_is_followed_through_its_includes(tmp_path):
    (tmp_path / "config").write_text("*** Probes ***\n+ FPing\nhost = no\n@include Targets\n")
    targets = (
        "@define CITY Paris\n*** Targets ***\nslaves = lab\n+ EU\nmenu = Europe # not Asia\n"
        "++ par1\nmenu = CITY\ntitle = <b>first</b> \\\n rack\nhost = 192.0.2.1\n"
    )
    (tmp_path / "Targets").write_text(targets)
    for name in ("par1", "par1~lab"):
        host_file("smokeping", tmp_path / f"rrd/EU/{name}.rrd", PINGS)
    series = watched(source(tmp_path, "smokeping", "config"), tmp_path / "rrd")
    assert [name for name in series if "loss" in name] == [
        "Europe Paris (first rack) loss",
        "Europe Paris (first rack) from lab loss",
    ]
    assert {one.host for one in series.values()} == {"192.0.2.1"}
    (tmp_path / "Targets").write_text("@include config\n")
    (note,) = source(tmp_path, "smokeping", "config").names.prepare()
    assert "includes itself" in note


def test_proxmox_guests_go_by_their_names(tmp_path):
    (tmp_path / "nodes/pve1/lxc").mkdir(parents=True)
    (tmp_path / "nodes/pve1/lxc/100.conf").write_text("hostname: mail\n[before]\nhostname: old\n")
    host_file("proxmox", tmp_path / "db/pve2-vm/100", GUEST)
    series = watched(source(tmp_path, "proxmox", "nodes"), tmp_path / "db")
    assert series["mail (CT 100) CPU usage"].host == "mail"


PIECES = [
    *(f"g;h:p.f.{key} " for key in ("label", "cdef", "warning", "negative")),
    *("*** Targets ***", "+", "++ a", "host = ", "file;name;capacity", "f,0,/"),
    *("Target[a]: ", "Options[a]: gauge", "Factor[a]: "),
    *("\n", "\n", "\n", " ", ":", ";", '"', "1e999", "nan", "-1", "\\", "\0", "é", "f"),
]


@settings(max_examples=150)
@given(st.lists(st.sampled_from(PIECES), max_size=25).map("".join))
def test_garbled_text_is_read_or_refused_in_words(tmp_path, text):
    (tmp_path / "source").write_text(text)
    for system in ("munin", "smokeping", "mrtg", "csv"):
        one = NameSource(system=system, file=str(tmp_path / "source"))
        try:
            found = [pair for pair in one.reader.read(one) if not isinstance(pair, FileError)]
        except FileError as error:
            assert error.path == one.file
        else:
            for series in (series for _, facts in found for series in facts.series):
                as_choices(series)
