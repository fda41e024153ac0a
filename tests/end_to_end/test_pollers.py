"""Debian's collectd and MRTG, each writing its own files beside the job."""

import re
import shutil
import subprocess
import time
from contextlib import nullcontext
from itertools import cycle
from subprocess import PIPE

import numpy as np
import pytest
import rrdtool

from rrdwrap.rrd import open_rrd
from tests.support.rrdcached import rrdcached

COLLECTD = shutil.which("collectd") or "/usr/sbin/collectd"
PATIENCE = 60
# A late sample can round to the second of the next one, which collectd then loses by itself.
SAME_SECOND = re.compile(r".*using time (\d+) when last update time is \1 .*")

COLLECTD_CONFIG = """
Hostname "web1"
FQDNLookup false
Interval 1
BaseDir "{folder}"
PIDFile "{folder}/pid"
WriteThreads 1
LoadPlugin uptime
LoadPlugin load
LoadPlugin csv
<Plugin csv>
  DataDir "{folder}/csv"
</Plugin>
LoadPlugin {plugin}
<Plugin {plugin}>
  DataDir "{folder}/rrd"
  HeartBeat 600
  {option}
</Plugin>
"""

MRTG_CONFIG = """
WorkDir: {folder}/rrd
LogFormat: rrdtool
Interval: 0:01
RRDRowCount[port]: 600
Target[port]: `/bin/sh {folder}/probe`
MaxBytes[port]: 1000000
Title[port]: port
Options[port]: gauge
"""
MRTG_PROBE = "printf '{value}\\n500\\n1 day\\nrouter\\n'\n"


@pytest.fixture
def config(tmp_path):
    """Watch everything, and every two seconds, so that runs have cells to write."""
    path = tmp_path / "rrdwrap.toml"
    path.write_text('step = "2s"\n[[rule]]\nmatch = "*"\nskip = false\n')
    return path


def job(cli, *arguments):
    assert cli("run", *arguments, "--jobs", 1).output == ""


def last_update(path):
    with open_rrd(path) as rrd:
        return rrd.last_update


def columns(path):
    with open_rrd(path) as rrd:
        rows = rrd.fetch(rrd.header.archives[0])
        return rows.times, dict(zip(rrd.header.names, rows.values.T, strict=True))


def repeat_until(condition, action):
    deadline = time.monotonic() + PATIENCE
    while action() or not condition():
        assert time.monotonic() < deadline


@pytest.mark.parametrize("plugin", ["rrdtool", "rrdcached"])
def test_collectd_loses_no_update_before_or_after_attach(cli, tmp_path, config, plugin):
    folder = tmp_path / "rrd"
    load = folder / "web1/load/load.rrd"
    with rrdcached(folder) if plugin == "rrdcached" else nullcontext() as daemon:
        options = ("--config", config, *(("--daemon", daemon.unix) if daemon else ()))
        option = f'DaemonAddress "{daemon.unix}"\nCollectStatistics false' if daemon else ""
        text = COLLECTD_CONFIG.format(folder=tmp_path, plugin=plugin, option=option)
        (tmp_path / "collectd.conf").write_text(text)

        def run_jobs_for(seconds):
            until = last_update(load) + seconds
            repeat_until(
                lambda: last_update(load) >= until,
                lambda: job(cli, folder, *options) or time.sleep(0.2),
            )

        command = [COLLECTD, "-f", "-C", tmp_path / "collectd.conf"]
        time.sleep((0.55 - time.time()) % 1)  # leaves most room for lateness: see SAME_SECOND
        with (
            open(tmp_path / "log", "w") as log,
            subprocess.Popen(command, stdout=log, stderr=log) as collectd,
        ):
            try:
                repeat_until(lambda: len([*folder.rglob("*.rrd")]) == 2, lambda: time.sleep(0.1))
                run_jobs_for(3)
                for change in ("attach", "detach", "attach"):
                    cli(change, folder, "--config", config)
                    run_jobs_for(2)
            finally:
                collectd.terminate()
        job(cli, folder, *options)
        assert not daemon or "failed" not in daemon.log.read_text()

    complaints = SAME_SECOND.sub("", (tmp_path / "log").read_text())
    assert not re.search("failed|error", complaints, re.IGNORECASE)
    for name in ("load", "uptime"):
        path = folder / f"web1/{name}/{name}.rrd"
        assert_holds_every_sample(path, tmp_path / f"csv/web1/{name}", not daemon)
        assert_cells_are_filled(path)


def assert_holds_every_sample(path, csv_folder, rounded):
    """The csv plugin got the same samples. librrd must make the same rows of them."""
    lines = [line for file in sorted(csv_folder.iterdir()) for line in file.read_text().split()[1:]]
    samples = {}
    for moment, *values in (line.split(",") for line in lines):
        # The rrdtool plugin rounds to whole seconds, and drops a second sample for the same one.
        samples.setdefault(int(float(moment) + 0.5) if rounded else float(moment), ":".join(values))
    twin, start = str(csv_folder / "twin"), int(min(samples))
    rrdtool.create(twin, f"--start={start - 10}", "--step=1", f"--template={path}")
    rrdtool.update(twin, *(f"{moment}:{values}" for moment, values in samples.items()))
    (times, cells), (twin_times, twin_cells) = columns(path), columns(twin)
    np.testing.assert_array_equal(times, twin_times)
    first, later = next(iter(cells)), times > start + 1
    assert np.count_nonzero(later) >= 7
    np.testing.assert_allclose(cells[first][later], twin_cells[first][later], atol=0.02)


def assert_cells_are_filled(path):
    times, cells = columns(path)
    alerts = cells[f"{next(iter(cells))}_alert"]
    assert alerts[times <= times[-1] // 2 * 2][-4:].tolist() == [0] * 4


def test_mrtg_loses_no_update_before_or_after_attach(cli, tmp_path, config):
    folder, polls = tmp_path / "rrd", []
    folder.mkdir()
    path = folder / "port.rrd"
    (tmp_path / "mrtg.cfg").write_text(MRTG_CONFIG.format(folder=tmp_path))
    command = ["mrtg", tmp_path / "mrtg.cfg", f"--confcache-file={tmp_path}/cache"]

    def start_poll():
        time.sleep(max(0, polls[-1] + 1.01 - time.time()) if polls else 0)  # a second of its own
        (tmp_path / "probe").write_text(MRTG_PROBE.format(value=len(polls) + 1))
        environment = {"PATH": "/usr/bin:/bin", "LANG": "C"}
        return subprocess.Popen(command, env=environment, stdout=PIPE, stderr=subprocess.STDOUT)

    def end_poll(mrtg):
        assert (mrtg.communicate()[0], mrtg.returncode) == (b"", 0)
        polls.append(last_update(path))

    def poll_beside(*commands):
        mrtg = start_poll()
        for name in cycle(commands):
            assert cli(name, folder, "--config", config).stderr == ""
            if mrtg.poll() is not None and name == commands[-1]:
                break
        end_poll(mrtg)

    end_poll(start_poll())
    for commands in [("run",)] * 2 + [("detach", "attach")] * 3 + [("run",)] * 3:
        poll_beside(*commands)
    job(cli, folder, "--config", config)

    times, cells = columns(path)
    assert cells["ds0"][np.isin(times, polls)].tolist() == list(range(1, 10))
    assert_cells_are_filled(path)
