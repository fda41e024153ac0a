"""Names relative to the daemon's base, from a folder that has no such files."""

import signal
import threading

import numpy as np
import pytest

from rrdwrap.config import Config
from rrdwrap.errors import FileError
from rrdwrap.rrd import open_rrd
from rrdwrap.rrd import rrdcached as client
from rrdwrap.rrd.remote import list_files
from rrdwrap.rrd.rrdcached import daemon_at
from rrdwrap.series import read_series
from rrdwrap.sources.finding import find_sources, open_source
from tests.support import updater
from tests.support.rrdcached import rrdcached
from tests.support.rrds import MONDAY, MUNIN, SMALL, make_rrd, noisy, row_time, with_outage

VALUES, OUTAGE = with_outage()
COLLECTD = tuple(f"AVERAGE:0.1:{size}" for size in ("1:120", "7:135", "50:121"))


@pytest.fixture
def base(tmp_path, monkeypatch):
    (tmp_path / "home").mkdir()
    monkeypatch.chdir(tmp_path / "home")
    return tmp_path / "base"


@pytest.fixture
def daemon(base):
    with rrdcached(base) as running:
        yield running


@pytest.mark.parametrize(
    "archives",
    [MUNIN, COLLECTD, ("MAX:0.5:1:100", "AVERAGE:0.5:6:99"), (*SMALL, "HWPREDICT:99:0.1:0.1:48")],
)
def test_a_remote_file_reads_exactly_like_the_local_one(cli, daemon, base, archives):
    values = np.column_stack((noisy(3001), noisy(3001, seed=2)))
    values[2000:2100] = np.nan
    path = make_rrd(base / "a.rrd", values, sources=("in", "out"), archives=archives)
    cli("attach", path, "--ds", "in")
    with open_rrd(path) as local, open_source("a.rrd", Config(daemon=daemon.tcp)) as remote:
        assert remote.header.checksum == local.header.checksum
        assert remote.header.attachments == local.header.attachments != {}
        for since, until in ((None, None), (1, None), (row_time(2990), row_time(2995))):
            got, wanted = (read_series(rrd, "out", since, until) for rrd in (remote, local))
            np.testing.assert_array_equal(got.samples, wanted.samples)
        for archive in local.header.archives[:2]:
            since = local.last_update - 3 * archive.resolution
            np.testing.assert_array_equal(
                remote.fetch(archive, since).values, local.fetch(archive, since).values
            )


def test_folders_are_listed_through_the_daemon(daemon, base):
    names = ["a/x.rrd", "a/deep/TRUNK_[A] *.rrd", "b c/y.rrd"]
    for name in names:
        make_rrd(base / name, [1.0])
    config = Config(daemon=daemon.tcp)

    def found(path, config=config):
        return set(find_sources([path], config).files)

    assert found(".") == found("/") == set(names)
    assert found("a") == found("./a/") == found("/a") == set(names[:2])
    assert found(names[1]) == {names[1]}
    assert found("/", Config(daemon=daemon.tcp, exclude=("*/deep/*",))) == {names[0], names[2]}
    assert list_files(daemon_at(daemon.tcp), str(base / "b c")) == [str(base / names[2])]
    for name in names:
        open_source(name, config).close()


def test_a_wrong_remote_name_costs_only_itself(cli, daemon, base):
    make_rrd(base / "good.rrd", VALUES)
    (base / "empty.rrd").touch()
    paths = ("/", "missing", "missing.rrd", "../up.rrd")
    result = cli("scan", *paths, "--daemon", daemon.tcp, code=1)
    assert "drop" in result.stdout
    named = {line.split(": ")[1] for line in result.stderr.splitlines()}
    assert named == {"empty.rrd", *paths[1:]}


def test_run_fetch_and_graph_work_on_remote_files(cli, daemon, base, state):
    make_rrd(base / "web1" / "load.rrd", VALUES[: OUTAGE.start], archives=SMALL)
    options = ("--daemon", daemon.tcp)
    cli("run", "web1", "--detector", "auto", *options)
    last = daemon.send("web1/load.rrd", VALUES[OUTAGE], row_time(OUTAGE.start - 1))
    assert cli("run", "web1", "--detector", "auto", *options).output == ""
    (event,) = cli.json("events")
    assert (event["file"], event["kind"]) == ("web1/load.rrd", "drop")
    assert (state / "tracks/web1/load/value.rrd").exists()
    assert cli.json("fetch", "web1/load.rrd", *options)[-1]["time"] == last
    cli("graph", "./web1/load.rrd", "-o", "graph.png", *options)
    assert "DEF:" in cli("graph", "web1/load.rrd", "--defs", *options).stdout


def test_reading_beside_a_poller_loses_no_update_and_shifts_no_row(daemon, base):
    path, config, reads = updater.counting_file(base / "a.rrd"), Config(daemon=daemon.tcp), 0
    with updater.updating(path, "--daemon", daemon.unix, pause=0.005) as poller:
        for _ in range(300):
            try:
                with open_source("a.rrd", config) as rrd:
                    since = max(MONDAY + 1, rrd.last_update - 600)
                    times, values = rrd.fetch(rrd.header.archives[0], since)
            except FileError as error:
                assert "kept changing" in str(error)
                continue
            np.testing.assert_allclose(values[:, 0], (times - MONDAY) / updater.STEP)
            reads += 1
    daemon.client.ask("FLUSH", "a.rrd")
    poller.assert_nothing_lost()
    assert reads


def test_an_empty_local_folder_is_said_to_be_empty_and_a_forbidden_listing_forbidden(
    cli, base, tmp_path
):
    with rrdcached(base) as daemon:
        assert "no RRD file" in cli("run", tmp_path / "home", "--daemon", daemon.tcp, code=1).stderr
    with rrdcached(base, "-P", "FLUSH") as daemon:
        assert "Add LIST" in cli("run", ".", "--daemon", daemon.tcp, code=1).stderr


def test_a_slow_listing_is_waited_for(daemon, base, monkeypatch):
    make_rrd(base / "a.rrd", [1.0])
    monkeypatch.setattr(client, "TIMEOUT", 0.2)
    asker = client.Daemon(daemon.unix)
    daemon.freeze()
    threading.Timer(0.6, daemon.process.send_signal, [signal.SIGCONT]).start()
    assert list_files(asker, ".") == ["a.rrd"]
    daemon.freeze()
    with pytest.raises(FileError, match="stopped answering"):
        asker.ask("STATS")


def test_a_daemon_without_the_command_is_called_too_old(daemon, monkeypatch):
    ask = daemon.client.ask
    monkeypatch.setattr(daemon.client, "ask", lambda command, *words: ask(f"X{command}", *words))
    with pytest.raises(FileError, match=r"no LIST command, so it is older than 1\.7"):
        list_files(daemon.client, ".")


def test_a_name_that_the_daemon_does_not_list_is_found_when_given_in_full(daemon, base):
    make_rrd(base / "web/a.rrd.example.com-load.rrd", [1.0])
    config = Config(daemon=daemon.unix)
    (error,) = find_sources(["web"], config).errors
    assert "an earlier .rrd" in str(error)
    (name,) = find_sources(["web/a.rrd.example.com-load.rrd"], config).files
    with open_source(name, config) as rrd:
        assert rrd.header.names
