"""On a real Dask cluster, with a worker process of its own, on loopback."""

import os
import socket
import time

import pytest

from rrdwrap.config import Config
from rrdwrap.errors import FileError
from rrdwrap.sources import cluster
from tests.support.labelled import make_path

distributed = pytest.importorskip("distributed")


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    with distributed.LocalCluster(
        n_workers=1,
        threads_per_worker=2,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={
            "dashboard_address": "127.0.0.1:0",
            "dashboard": False,
            "allowed_failures": 0,
        },
        local_directory=str(tmp_path_factory.mktemp("dask")),
    ) as local:
        yield local.scheduler_address


@pytest.mark.parametrize(
    "command",
    [
        ("scan", "--detector", "hw", "--detector", "auto", "--set", "hw.threshold=0.2"),
        ("evaluate", "--by-series", "--detector", "dta", "--detector", "burgess"),
        ("tune", "--labeller", "--sweep", "plateau.trigger=1h,2h"),
    ],
)
def test_a_cluster_in_another_zone_gives_the_same_output(
    cli, address, tmp_path, monkeypatch, command
):
    for seed in range(3):
        make_path(tmp_path / f"{seed}.rrd", seed=seed)
    (tmp_path / "bad.rrd").write_text("junk")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("TZ", "Asia/Kathmandu")
    time.tzset()
    here = cli(*command, ".", "--format=json", code=1)
    monkeypatch.delattr(cluster, "in_workers")
    there = cli(*command, ".", "--format=json", "--scheduler", address, code=1)
    assert len(here.stdout) > 500
    assert (there.stdout, there.stderr) == (here.stdout, here.stderr)


def test_a_file_that_kills_its_worker_costs_only_itself(address):
    def work(batch, config):
        return os._exit(1) if "bad" in batch else batch

    found = list(cluster.Workers(scheduler=address).map(work, ["a", "bad", *"bcdefg"], Config()))
    assert [part.path for part in found if isinstance(part, FileError)] == ["bad"]
    assert sorted(name for part in found if isinstance(part, list) for name in part) == [*"abcdefg"]


def test_a_worker_with_another_version_is_refused(address, monkeypatch):
    monkeypatch.setattr(cluster, "__version__", "0.0.0")
    with pytest.raises(cluster.RrdwrapError, match=r"each worker has rrdwrap 0\.0\.0"):
        list(cluster.Workers(scheduler=address).map(max, ["a"], Config()))


@pytest.mark.parametrize("text", ["", "foo://127.0.0.1:1", "127.0.0.1", "tcp://127.0.0.1:port"])
def test_a_wrong_address_is_refused_at_once(cli, tmp_path, text):
    result = cli("scan", make_path(tmp_path / "a.rrd"), "--scheduler", text, code=2)
    assert "is not an address" in result.stderr


def test_a_scheduler_that_does_not_answer_is_named(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "WAIT_SECONDS", 0.2)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        dead = f"tcp://127.0.0.1:{unused.getsockname()[1]}"
        result = cli("scan", make_path(tmp_path / "a.rrd"), "--scheduler", dead, code=1)
    assert f"no Dask scheduler answers at {dead}" in result.stderr
