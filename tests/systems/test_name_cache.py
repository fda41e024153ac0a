import os
import sys
import time

import pytest

from rrdwrap.config import Config
from rrdwrap.systems.munin import names as munin
from tests.support.described import munin_tree, nagios_service, watched
from tests.support.hosts import PORT, configured, host_file
from tests.support.librenms import TOKEN, LibreNms
from tests.support.listeners import Trickle

LOAD = "load.graph_title Load average\nload.load.label load"
DEVICES = [{"device_id": 1, "hostname": "10.0.0.1", "sysName": "sw1", "display": None}]
PORTS = [
    {
        "port_id": "7",
        "device_id": "1",
        "ifName": "Gi0/7",
        "ifAlias": "Uplink",
        "ifSpeed": "1000000000",
    }
]


def as_a_run(config, folder):
    """The names that a run would use, and what it would tell."""
    notes = config.names.keep()
    return list(watched(config, folder)), notes + config.names.take_notes()


@pytest.fixture
def config(state):
    return Config(state_dir=str(state))


def test_a_datafile_is_read_again_only_when_it_says_something_new(tmp_path, config, monkeypatch):
    munin_tree(tmp_path / "m", LOAD)
    datafile, readings, read = tmp_path / "m/datafile", [], munin.read
    monkeypatch.setattr(munin, "read", lambda source: readings.append(1) or read(source))
    as_a_run(config, tmp_path / "m")
    datafile.write_text("".join(reversed(datafile.read_text().splitlines(True))))
    assert (as_a_run(config, tmp_path / "m"), len(readings)) == ((["web1 load average"], []), 1)
    datafile.write_text(datafile.read_text().replace("average", "mean"))
    assert as_a_run(config, tmp_path / "m") == (["web1 load mean"], [])


@pytest.mark.parametrize(
    "spoil",
    [
        lambda path: path.unlink(),
        lambda path: path.write_bytes(b""),
        lambda path: path.write_bytes(bytes(range(256))),
        lambda path: path.unlink() or os.mkfifo(path),
    ],
    ids=["missing", "empty", "garbled", "pipe"],
)
def test_a_spoilt_source_leaves_the_last_good_names_and_is_told_once(tmp_path, config, spoil):
    munin_tree(tmp_path / "m", LOAD)
    for _ in range(2):
        assert as_a_run(config, tmp_path / "m") == (["web1 load average"], [])
        spoil(tmp_path / "m/datafile")
        names, (note,) = as_a_run(config, tmp_path / "m")
        assert names == ["web1 load average"]
        assert "datafile" in note and "the last good names are kept" in note
        assert as_a_run(config, tmp_path / "m") == (names, [])
        (tmp_path / "m/datafile").unlink(missing_ok=True)
        munin_tree(tmp_path / "m", LOAD)


def test_a_host_that_munin_cannot_reach_keeps_its_names(tmp_path, config):
    munin_tree(tmp_path / "m", LOAD)
    as_a_run(config, tmp_path / "m")
    (tmp_path / "m/datafile").unlink()
    munin_tree(tmp_path / "m", LOAD, "g;web2")
    assert as_a_run(config, tmp_path / "m") == (["web1 load average", "web2 load average"], [])


def test_an_xml_file_is_read_within_the_hour_and_an_empty_one_changes_nothing(
    tmp_path, config, monkeypatch
):
    folder, now = tmp_path / "web1", time.time()
    nagios_service(folder, "A", [{"LABEL": "old"}])
    emptied = nagios_service(folder, "B", [{"LABEL": "kept"}]).with_suffix(".xml")
    as_a_run(config, folder)
    nagios_service(folder, "A", [{"LABEL": "new"}])
    emptied.write_text("")
    assert as_a_run(config, folder) == (["web1 A old", "web1 B kept"], [])
    monkeypatch.setattr(time, "time", lambda: now + 3700)
    names, (note,) = as_a_run(config, folder)
    assert (names, str(emptied) in note) == (["web1 A new", "web1 B kept"], True)


def test_only_a_run_writes_the_cache_and_a_damaged_one_is_passed_over(tmp_path, config, state):
    munin_tree(tmp_path / "m", LOAD)
    assert list(watched(config, tmp_path / "m")) == ["web1 load average"]
    assert not state.exists()
    as_a_run(config, tmp_path / "m")
    (cache,) = (state / "names").iterdir()
    cache.write_bytes(cache.read_bytes().replace(b"average", b"avarice"))
    assert as_a_run(config, tmp_path / "m") == (["web1 load average"], [])


def test_a_name_is_one_short_printable_line(tmp_path, config):
    munin_tree(
        tmp_path / "m", LOAD.replace("Load average", "load \x1b[2J\u202e<b>{ds}" + "x" * 999)
    )
    (name,) = watched(config, tmp_path / "m")
    assert name.startswith("web1 load [2J <b>{ds}x") and len(name) == 200


@pytest.fixture
def api(listen):
    return listen(LibreNms(DEVICES, PORTS))


def asking(tmp_path, url, more=""):
    (tmp_path / "token").write_text(f"{TOKEN}\n")
    host_file("librenms", tmp_path / "rrd/10.0.0.1/port-id7.rrd", PORT)
    source = f'system = "librenms"\nurl = "{url}"\ntoken_file = "token"\n{more}'
    return configured(tmp_path, f'state_dir = "state"\n[[name_source]]\n{source}')


def test_librenms_names_ports_sensors_and_hosts_and_is_asked_once_an_hour(tmp_path, api, state):
    sensor = {"device_id": 1, "sensor_class": "temperature", "sensor_type": "cisco"}
    sensor |= {
        "sensor_index": "1:5",
        "sensor_descr": "Inlet",
        "sensor_limit": 60,
        "sensor_alert": 1,
    }
    api.tables["sensors"].append(sensor)
    host_file("librenms", tmp_path / "rrd/10.0.0.1/sensor-temperature-cisco-1_5.rrd", "sensor")
    host_file("librenms", tmp_path / "rrd/10.0.0.1/processor-hr-1.rrd", "usage")
    config = asking(tmp_path, api.url)
    for _ in range(3):
        assert config.names.keep() == []
    series = watched(config, tmp_path / "rrd")
    assert len(api.requests) == 3
    assert {one.host for one in series.values()} == {"sw1"}
    port = series["sw1 Gi0/7 (Uplink) in"]
    assert (port.capacity, port.aliases) == (125e6, ("10.0.0.1 port 7 traffic in",))
    assert series["sw1 Gi0/7 (Uplink) errors in"].capacity is None
    assert series["sw1 Inlet temperature"].critical.high == 60
    assert series["sw1 processor hr-1"].quantity.name == "cpu"
    assert not any(TOKEN in path.read_text() for path in (state / "names").iterdir())


@pytest.mark.parametrize(
    ("answer", "said"),
    [
        ((401, {"message": f"{TOKEN} is unknown"}), "status 401. Check the token"),
        ((302, ""), "status 302"),
        ((200, "<html>Log in</html>"), "no list of devices"),
        ((200, {"devices": [{"id": TOKEN}]}), "not as LibreNMS/Observium writes it"),
    ],
)
def test_a_server_at_fault_is_told_once_and_asked_until_it_mends(tmp_path, api, answer, said):
    config = asking(tmp_path, api.url, "refresh = 0")
    good, _ = as_a_run(config, tmp_path / "rrd")
    api.answer = answer
    names, (note,) = as_a_run(config, tmp_path / "rrd")
    assert (names, said in note, TOKEN in note) == (good, True, False)
    assert as_a_run(config, tmp_path / "rrd") == (good, [])
    assert "/elsewhere" not in api.requests
    api.answer, api.tables["ports"] = None, [PORTS[0] | {"ifAlias": "Gi0/7"}]
    assert "sw1 Gi0/7 in" in as_a_run(config, tmp_path / "rrd")[0]


def test_a_slow_server_is_given_up_and_then_left_alone(tmp_path, listen):
    server = listen(Trickle()).up()
    config = asking(tmp_path, f"http://127.0.0.1:{server.port}", 'timeout = "1s"')
    names, (note,) = as_a_run(config, tmp_path / "rrd")
    assert "10.0.0.1 port 7 traffic in" in names and "took over 1 s" in note
    (catalogue,) = config.names.catalogues.values()
    assert catalogue.due > time.time() + 3000


def test_a_missing_client_for_cactis_database_is_told_with_its_remedy(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pymysql", None)
    text = '[[name_source]]\nsystem = "cacti"\nurl = "mysql://reader@127.0.0.1/cacti"'
    (note,) = configured(tmp_path, text).names.prepare()
    assert "needs pymysql" in note.lower()
