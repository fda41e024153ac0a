"""Debian's Munin, SmokePing and Cacti: their names are ours, and they poll on beside the job."""

import dataclasses
import html
import re
import time

import pytest

from rrdwrap.config import Config
from rrdwrap.first_run import name_sources
from rrdwrap.rrd import open_rrd
from rrdwrap.sources.finding import find_sources
from rrdwrap.systems.cacti import names as cacti_names
from tests.support.cacti import PASSWORD, Cacti
from tests.support.described import watched, watches
from tests.support.hosts import configured, host_file
from tests.support.munin import HOST, Munin
from tests.support.smokeping import SmokePing

# What munin-node-configure links on a plain server.
STOCK = (
    "cpu df df_inode diskstats entropy forks fw_packets if_lo if_err_lo interrupts irqstats load "
    "memory open_files open_inodes proc_pri processes swap threads uptime users vmstat"
)


def last_updates(folder):
    updates = {}
    for path in folder.rglob("*.rrd"):
        with open_rrd(path) as rrd:
            updates[path] = rrd.last_update
    return updates


def poll_beside_the_job(cli, system, config, unpolled=()):
    """Jobs run from before a poll until after it, and every file must get its update."""
    before = last_updates(system.rrds)
    poll = system.start_poll()
    while True:
        has_ended = poll.poll() is not None
        assert cli("run", system.rrds, "--config", config.file, "--jobs", 1).output == ""
        if has_ended:
            break
        time.sleep(0.05)
    output = system.finish(poll)
    after = last_updates(system.rrds)
    assert before and all(after[path] > before[path] for path in before.keys() - set(unpolled))
    return output


def labels(cli):
    return {series["label"] for series in cli.json("status")}


def test_munin(cli, tmp_path):
    config = configured(tmp_path, "")
    with Munin(STOCK.split()) as munin:
        own = "graph_title Orders <new>\nlate.label late & lost\nlate.warning 5\nall.label all"
        munin.add_plugin("shop", own, "late.value 1\nall.value 9")
        munin.poll()
        poll_beside_the_job(cli, munin, config)
        assert munin.errors() == []
        every, series = watches(config, munin.rrds), watched(config, munin.rrds)
        files = find_sources([munin.rrds], config).files
        with open_rrd(files[0]) as rrd:
            preset = config.preset_of(rrd)
        assert all(config.names.facts(preset, path).name for path in files)
        munin.configure(host_settings="shop.late.warning 7")
        amended = configured(
            tmp_path, f'[[name_source]]\nsystem = "munin"\nfile = "{munin.config}"'
        )
        assert watched(amended, munin.rrds)[f"{HOST} orders <new> late & lost"].warning.high == 7
        mounts = re.findall(r":df\.\w+\.label (.*)", (munin.rrds / "datafile").read_text())
    assert labels(cli) == every.keys()
    assert {about.host for about in series.values()} == {HOST}
    assert series[f"{HOST} orders <new> late & lost"].warning.high == 5
    for name in ("load average", "CPU usage iowait", "memory usage apps", "swap in"):
        assert series[f"{HOST} {name}"].role == "main"
    for mount in set(mounts) - {"/etc/hosts", "/etc/hostname", "/etc/resolv.conf"}:
        assert every[f"{HOST} disk usage {mount}"].description.critical.high == 98
    # The number of disks and file systems is this host's own.
    main = [name for name, about in series.items() if about.role == "main"]
    assert len([name for name in main if not re.search(" (disk|inode) ", name)]) <= 20


def test_smokeping(cli, tmp_path):
    with SmokePing() as smokeping:
        source = f'[[name_source]]\nsystem = "smokeping"\nfile = "{smokeping.config}"'
        config = configured(tmp_path, source)
        smokeping.poll()
        assert "ERROR" not in poll_beside_the_job(cli, smokeping, config)
        smokeping.poll()  # it checks its files at each start
        page = html.unescape(smokeping.page("EU.par1"))
        series = watched(config, smokeping.rrds)
    assert all(words in page for words in ("Europe", "Paris, first rack", "America"))
    targets = ("Europe Paris, first rack", "America par1")
    assert list(series) == [f"{name} {what}" for name in targets for what in ("loss", "latency")]
    assert series.keys() <= labels(cli)


@pytest.fixture(scope="module")
def cacti():
    with Cacti() as cacti:
        cacti.add_this_host("web-01", ("Unix - Load Average", "Unix - Processes"))
        ports = [("Gi0/7", "Uplink to ISP", 1000), ("Te1/1", "Büro 'A' <b>", 10000)]
        cacti.ports = [cacti.files(graph)[0] for graph in cacti.add_switch("sw1", ports)]
        for path in cacti.ports:
            host_file("cacti", path, "traffic_in traffic_out")
        cacti.hand_over(cacti.rrds)
        cacti.poll()
        yield cacti


def test_cacti(cli, tmp_path, state, cacti):
    config = configured(tmp_path, f'[[name_source]]\nsystem = "cacti"\nfile = "{cacti.config}"')
    poll_beside_the_job(cli, cacti, config, unpolled=cacti.ports)
    assert cacti.errors() == []
    series = watched(config, cacti.rrds)
    titles = cacti.sql("SELECT name_cache FROM data_template_data WHERE name_cache LIKE 'web-01%'")
    assert {name: about.capacity for name, about in series.items()} == {
        **{title.replace(" - ", " "): None for (title,) in titles},
        **{f"sw1 Gi0/7 (Uplink to ISP) {way}": 125e6 for way in ("in", "out")},
        **{f"sw1 Te1/1 (Büro 'A' <b>) {way}": 1.25e9 for way in ("in", "out")},
    }
    assert len(titles) == 2 and series.keys() <= labels(cli)
    assert not any(PASSWORD.encode() in p.read_bytes() for p in state.rglob("*") if p.is_file())


def test_cacti_is_read_by_a_user_who_may_only_select(tmp_path, cacti):
    tables = "data_template_data", "data_template_rrd", "data_local", "host", "host_snmp_cache"
    user = "reader@'127.0.0.1' IDENTIFIED BY 'pässword'"
    cacti.sql("".join(f"GRANT SELECT ON {table} TO {user};" for table in tables))
    url = f"mysql://reader@127.0.0.1:{cacti.database_port}/cacti"
    source = f'[[name_source]]\nsystem = "cacti"\nurl = "{url}"\npassword_file = "password"'
    (tmp_path / "password").write_text("pässword\n")
    assert "sw1 Gi0/7 (Uplink to ISP) in" in watched(configured(tmp_path, source), cacti.rrds)
    (tmp_path / "password").write_text("mistyped\n")
    (note,) = configured(tmp_path, source).names.prepare()
    assert "refuses this user or password" in note and "mistyped" not in note


@pytest.mark.parametrize("host", ["localhost", "the socket's path"])
def test_cacti_is_read_over_its_socket(tmp_path, cacti, monkeypatch, host):
    monkeypatch.setattr(cacti_names, "_SOCKETS", (str(tmp_path / "absent"), str(cacti.socket)))
    cacti.sql("GRANT SELECT ON cacti.* TO near@localhost IDENTIFIED BY 'word'")
    settings = {"username": "near", "password": "word", "port": 3306}
    settings["hostname"] = host if host == "localhost" else cacti.socket
    lines = (f"$database_{key} = '{value}';\n" for key, value in settings.items())
    (tmp_path / "config.php").write_text("".join(lines))
    config = configured(tmp_path, '[[name_source]]\nsystem = "cacti"\nfile = "config.php"')
    assert "sw1 Gi0/7 (Uplink to ISP) in" in watched(config, cacti.rrds)


def test_init_finds_cactis_names_and_gives_the_lines_for_them(tmp_path, state, cacti, monkeypatch):
    config = Config(state_dir=str(state))
    files, usual = find_sources([cacti.rrds], config).files, name_sources._usual_sources
    places = (str(tmp_path / "absent.php"), str(cacti.config))
    monkeypatch.setattr(
        name_sources, "_usual_sources", lambda p: usual(dataclasses.replace(p, name_files=places))
    )
    found = name_sources.survey_names(files, config)
    assert found.learned[0].startswith("Cacti named 4 of 4 files, on 2 hosts.")
    assert "sw1 Gi0/7 (Uplink to ISP) in" in watched(configured(tmp_path, found.tables), cacti.rrds)
    assert not state.exists()
