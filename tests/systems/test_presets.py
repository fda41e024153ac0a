import numpy as np
import pytest

from rrdwrap.config import Config
from rrdwrap.rrd import open_rrd
from rrdwrap.systems import load_preset, preset_names
from tests.support.hosts import GUEST, LAYOUTS, PINGS, PORT, host_file, ping_rows, plan
from tests.support.rrds import ROWS_PER_DAY, make_rrd, noisy

# The system, the path, its data sources, and each watched series as label|direction|unit.
FILES = """
cacti; rra/sw1_traffic_in_12; traffic_in traffic_out; sw1 #12 traffic in|both|bit/s, sw1 #12 traffic out|both|bit/s
cacti; rra/web1_hdd_used_7; hdd_used hdd_total; web1 #7 disk used|rise|B
cacti; rra/3/41; load_1min; device 3 #41 load|rise|
munin; example.com/web1.example.com-load-load-g; 42; web1 load|rise|
munin; g/web-1-load-load-g; 42; web-1 load|rise|
munin; g/db-1.ams.example.com-if_eth0-down-d; 42; db-1.ams eth0 traffic in|both|bit/s
munin; g/10.0.0.1-cpu-idle-d; 42; 10.0.0.1 cpu idle|drop|%
munin; g/web1-diskstats_latency-sda-avgwait-g; 42; web1 disk latency sda|rise|s
munin; g/web1-uptime-uptime-g; 42;
smokeping; smokeping/World/Paris~lab; PINGS; World Paris from lab loss|rise|%, World Paris from lab latency|rise|s
collectd; collectd/rrd/web1/load/load; shortterm midterm longterm; web1 load|rise|
collectd; web1/interface-eth0/if_octets; rx tx; web1 eth0 traffic in|both|bit/s, web1 eth0 traffic out|both|bit/s
collectd; web1/cpu-0/cpu-idle; value; web1 cpu-0 idle|drop|%
collectd; web1/df-root/df_complex-used; value; web1 disk root used|rise|B
collectd; web1/uptime/uptime; value;
mrtg; mrtg/router_2; ds0 ds1; router_2 in|both|, router_2 out|both|
librenms; rrd/sw1/port-id7; PORT; sw1 port 7 traffic in|both|bit/s, sw1 port 7 traffic out|both|bit/s, sw1 port 7 errors in|rise|/s, sw1 port 7 errors out|rise|/s, sw1 port 7 discards in|rise|/s, sw1 port 7 discards out|rise|/s
librenms; rrd/sw1/uptime; uptime;
observium; rrd/sw1/storage-hr-1; used free; sw1 storage hr-1 used|rise|B
pnp4nagios; perfdata/web1/Current_Users; 1; web1 Current Users|both|
pnp4nagios; perfdata/web1/PING_rta; 1; web1 PING rta|rise|
ganglia; rrds/hpc/node1/load_one; sum; node1 load|rise|
ganglia; rrds/hpc/node1/mem_free; sum; node1 mem_free|drop|B
ganglia; rrds/hpc/node1/boottime; sum;
ganglia; rrds/hpc/__SummaryInfo__/load_one; sum num; hpc summary load hosts|drop|
checkmk; check_mk/rrd/web1/Uptime; 1;
proxmox; pve-vm-9.0/100; GUEST; guest 100 CPU usage|rise|%, guest 100 memory used|rise|B, guest 100 disk used|rise|B, guest 100 traffic in|both|bit/s, guest 100 traffic out|both|bit/s, guest 100 disk read|both|B/s, guest 100 disk write|both|B/s
proxmox; pve2-storage/pve1/local-lvm; total used; pve1 storage local-lvm used|rise|B
other; data/fridge; inside outside; fridge inside|both|, fridge outside|both|
"""  # noqa: E501
SOURCES = {"PINGS": PINGS, "PORT": PORT, "GUEST": GUEST}
CASES = [
    [SOURCES.get(cell.strip(), cell.strip()) for cell in line.split(";")]
    for line in FILES.strip().splitlines()
]


def title(system):
    name = {"observium": "librenms", "other": "none"}.get(system, system)
    return load_preset(name).title


@pytest.mark.parametrize(("system", "name", "names", "expected"), CASES, ids=[c[1] for c in CASES])
def test_a_systems_file_gets_its_names_directions_and_units(
    tmp_path, system, name, names, expected
):
    watches = plan(Config(), host_file(system, tmp_path / f"{name}.rrd", names)).values()
    watched = [f"{w.label}|{w.treatment.rules.direction}|{w.unit}" for w in watches if not w.skip]
    assert ", ".join(watched) == expected


@pytest.mark.parametrize("system", LAYOUTS)
def test_a_file_copied_elsewhere_is_still_recognised(tmp_path, system):
    names = next(case[2] for case in CASES if case[0] == system)
    if system == "checkmk":
        (tmp_path / "copy.info").touch()
    with open_rrd(host_file(system, tmp_path / "copy.rrd", names)) as rrd:
        assert Config().system_of(rrd) == title(system)


def test_every_preset_is_tested():
    assert set(preset_names()) <= {case[0] for case in CASES}


def test_pnp4nagios_names_and_units_come_from_its_xml_file(tmp_path):
    path = host_file("pnp4nagios", tmp_path / "web1/_HOST_.rrd", "1 2 3")
    sources = (
        f"<DATASOURCE>\n<DS>{ds}</DS><LABEL>{label}</LABEL><UNIT>{unit}</UNIT></DATASOURCE>"
        for ds, label, unit in ((1, "rta", "ms"), (2, "pl", "%%"), (3, "rtmax", "ms"))
    )
    path.with_suffix(".xml").write_text(f"<NAGIOS>{''.join(sources)}</NAGIOS>")
    watched = [(w.label, w.unit, w.scale) for w in plan(Config(), path).values() if not w.skip]
    assert watched == [("web1 host check latency", "s", 0.001), ("web1 host check loss", "%", 1)]


def test_loss_is_a_share_of_the_pings_that_the_file_holds(tmp_path):
    path = make_rrd(tmp_path / "a.rrd", sources=PINGS.split()[:8])
    assert plan(Config(), path)["loss"].scale == 20


@pytest.mark.parametrize(
    ("column", "rows", "value", "expected"),
    [
        ("median", 1, 0.31, []),
        ("median", 48, 0.117, []),
        ("median", 48, 0.03, []),
        ("median", 48, 0.31, [("median", "rise")]),
        ("loss", 1, 1, []),
        ("loss", 1, 20, []),
        ("loss", 24, 6, [("loss", "rise")]),
    ],
)
def test_smokeping_alerts_once_and_only_for_lasting_trouble(
    cli, tmp_path, column, rows, value, expected
):
    count = 4 * ROWS_PER_DAY
    series = {"median": noisy(count, 0.11), "loss": np.zeros(count)}
    series[column][-200 : -200 + rows] = value
    path = host_file("smokeping", tmp_path / "a.rrd", PINGS, ping_rows(*series.values()))
    assert [(event["ds"], event["kind"]) for event in cli.json("scan", path)] == expected
