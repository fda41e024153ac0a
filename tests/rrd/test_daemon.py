import os
import socket
import threading

import numpy as np
import pytest
import rrdtool

from rrdwrap.config import Config
from rrdwrap.errors import UsageError
from rrdwrap.rrd import open_rrd
from rrdwrap.rrd import rrdcached as client
from rrdwrap.sources.finding import open_source
from tests.support.clock import Clock
from tests.support.rrdcached import rrdcached
from tests.support.rrds import MONDAY, STEP, make_rrd, noisy, row_time, with_outage
from tests.support.updater import counting_file, updating

AUTO = ("--detector", "auto")
VALUES, OUTAGE = with_outage()
LAST_GOOD = row_time(OUTAGE.start - 1)


@pytest.fixture
def base(tmp_path):
    return tmp_path / "base"


@pytest.fixture
def daemon(base):
    with rrdcached(base) as running:
        yield running


@pytest.fixture
def path(base):
    return make_rrd(base / "web 1" / "load.rrd", VALUES[: OUTAGE.start])


@pytest.mark.parametrize("kind", ["unix", "tcp"])
def test_a_drop_that_the_daemon_holds_is_found_now(cli, daemon, path, base, kind):
    cli("run", base, *AUTO)
    daemon.send(path, VALUES[OUTAGE], LAST_GOOD)
    assert cli("run", base, "--daemon", getattr(daemon, kind), *AUTO).output == ""
    (event,) = cli.json("events")
    assert (event["file"], event["kind"], event["end"]) == (str(path), "drop", None)


def test_without_the_socket_a_drop_is_found_after_the_flush(cli, daemon, path):
    cli("run", path, *AUTO)
    daemon.send(path, VALUES[OUTAGE], LAST_GOOD)
    cli("run", path, *AUTO)
    assert cli.json("events") == []
    daemon.client.ask("FLUSH", str(path))
    cli("run", path, *AUTO)
    assert [event["kind"] for event in cli.json("events")] == ["drop"]


def test_a_file_that_lags_by_an_hour_is_not_stale(cli, daemon, path, monkeypatch):
    clock, last = Clock(monkeypatch, LAST_GOOD), LAST_GOOD
    for _ in range(3):
        for value in noisy(4):
            last = daemon.send(path, [value] * 3, last)
            clock.sleep(3 * STEP)
            cli("run", path, *AUTO)
        daemon.client.ask("FLUSH", str(path))
    assert cli.json("events") == []


def test_an_inherited_address_does_not_reach_our_own_files(cli, daemon, path, state, monkeypatch):
    monkeypatch.setenv("RRDCACHED_ADDRESS", daemon.unix)
    monkeypatch.chdir(path.parent)
    daemon.send(path, VALUES[OUTAGE], LAST_GOOD)
    cli("run", path.name, *AUTO)
    (track,) = state.glob("tracks/**/*.rrd")
    with open_rrd(track) as rrd:
        assert rrd.last_update == row_time(OUTAGE.stop - 1)
    cli("graph", path.name, "-o", state / "graph.png")
    assert (state / "graph.png").read_bytes().startswith(b"\x89PNG")
    assert "DEF:" in cli("graph", path.name, "--defs").stdout


def test_files_outside_the_base_and_behind_links_work(cli, daemon, path, tmp_path):
    outside = make_rrd(tmp_path / "else" / "line\nbreak.rrd", VALUES)
    (link := tmp_path / "else" / "link").symlink_to(path.parent)
    daemon.send(path, VALUES[OUTAGE], LAST_GOOD)
    events = cli.json("scan", outside.parent, "--daemon", daemon.unix)
    assert {event["file"] for event in events} == {str(outside), str(link / path.name)}


def test_a_file_with_nothing_waiting_is_not_flushed(cli, daemon, base):
    paths = [make_rrd(base / f"{index}.rrd", [1.0]) for index in range(5)]
    daemon.send(paths[0], [1, 2], MONDAY + STEP)
    for _ in range(2):
        cli("run", base, "--daemon", daemon.unix, *AUTO)
    assert (daemon.count("FlushesReceived"), daemon.count("UpdatesWritten")) == (1, 1)


def test_each_worker_connects_once(cli, daemon, base, tmp_path, monkeypatch):
    def connect(self):
        with open(tmp_path / "connections", "a") as log:
            print(os.getpid(), file=log)
        return real(self)

    for index in range(20):
        make_rrd(base / f"{index}.rrd", [1.0])
    real = client.Daemon._connect
    monkeypatch.setattr(client.Daemon, "_connect", connect)
    cli("run", base, "--daemon", daemon.unix, "--jobs", 2, *AUTO)
    processes = (tmp_path / "connections").read_text().split()
    assert 2 <= len(processes) == len(set(processes)) <= 3


def test_flushing_again_and_again_costs_no_update(daemon, base):
    path, config = counting_file(base / "a.rrd"), Config(daemon=daemon.unix)
    with updating(path, "--daemon", daemon.unix, pause=0.001) as updater:
        for _ in range(500):
            open_source(str(path), config).close()
    open_source(str(path), config).close()
    updater.assert_nothing_lost()


@pytest.mark.parametrize("fault", ["killed", "frozen"])
@pytest.mark.parametrize("kind", ["unix", "tcp"])
def test_a_dead_daemon_is_one_error_and_local_files_are_still_read(
    cli, daemon, base, monkeypatch, fault, kind
):
    monkeypatch.setattr(client, "TIMEOUT", 0.1)
    for index in range(4):
        make_rrd(base / f"{index}.rrd", VALUES)
    daemon.freeze()
    if fault == "killed":
        daemon.process.kill()
        daemon.process.wait()
    address = getattr(daemon, kind)
    result = cli("run", base, "elsewhere", "--daemon", address, *AUTO, code=1)
    cause = "connection refused" if fault == "killed" else "it did not answer within 0.1 s"
    assert result.stderr.startswith(f"rrdwrap: rrdcached at {address}: {cause}. ")
    assert result.stderr.count("\n") == 1
    assert len(cli.json("events")) == 4


def test_a_daemon_that_hangs_during_a_run_is_one_error(cli, daemon, base, monkeypatch):
    def check(self):
        real(self)
        monkeypatch.setattr(client, "TIMEOUT", 0.1)
        daemon.freeze()

    for index in range(20):
        make_rrd(base / f"{index}.rrd", [1.0])
    real = client.Daemon.check
    monkeypatch.setattr(client.Daemon, "check", check)
    (line,) = cli("run", base, "--daemon", daemon.unix, "--jobs", 2, code=1).stderr.splitlines()
    assert "it stopped answering" in line


def test_something_else_on_the_port_is_named_as_such(cli, path):
    def greet():
        with server.accept()[0] as link:
            link.recv(100)
            link.sendall(b"HTTP/1.1 400 Bad Request\r\n\r\n")

    with socket.create_server(("127.0.0.1", 0)) as server:
        threading.Thread(target=greet, daemon=True).start()
        address = f"127.0.0.1:{server.getsockname()[1]}"
        assert "is not rrdcached" in cli("fetch", path, "--daemon", address, code=1).stderr


@pytest.mark.parametrize(("allowed", "code"), [("UPDATE,FLUSH", 0), ("UPDATE", 1)])
def test_a_restricted_socket_needs_only_flush(cli, base, path, allowed, code):
    with rrdcached(base, "-P", allowed) as daemon:
        last = daemon.send(path, [1.0], LAST_GOOD)
        result = cli("run", base, "--daemon", daemon.unix, *AUTO, code=code)
    assert ("Add FLUSH to its -P option" in result.stderr) == bool(code)
    assert (rrdtool.last(str(path)) == last) != bool(code)


def test_updates_by_name_that_the_daemon_would_discard_are_reported(cli, daemon, path):
    cli("attach", path)
    rrdtool.update(str(path), "--daemon", daemon.unix, "-t", "value", f"{LAST_GOOD + STEP}:1")
    assert "rrdwrap detach" in cli("run", path, "--daemon", daemon.unix, code=1).stderr


def test_runs_through_the_daemon_fill_attached_columns(cli, daemon, path):
    cli("attach", path, "--daemon", daemon.unix)
    last = daemon.send(path, VALUES[OUTAGE], LAST_GOOD)
    cli("run", path, "--daemon", daemon.unix, *AUTO)
    with open_rrd(path) as rrd:
        newest = rrd.fetch(rrd.header.archives[0], last).values
    np.testing.assert_allclose(newest[:, :2], [[VALUES[OUTAGE][-1], 1]])


@pytest.mark.parametrize(
    ("address", "target"),
    [
        ("unix:/run/a b.sock", "/run/a b.sock"),
        ("/run/a.sock", "/run/a.sock"),
        ("rrd.example", ("rrd.example", 42217)),
        ("127.0.0.1:9", ("127.0.0.1", 9)),
        ("[::1]:9", ("::1", 9)),
        ("::1", ("::1", 42217)),
    ],
)
def test_addresses_are_read_as_rrdtool_reads_them(address, target):
    assert client.parse_address(address) == target


@pytest.mark.parametrize("address", ["tcp://host:1", "host:port", "host:70000", "host:0", "a b"])
def test_a_wrong_address_is_a_usage_error(address):
    with pytest.raises(UsageError, match="HOST:PORT"):
        client.parse_address(address)
