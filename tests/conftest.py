import json
import os
import time
from functools import partial

import pytest
import rrdtool
from click.testing import CliRunner, Result
from hypothesis import HealthCheck, settings

from rrdwrap.cli.group import rrdwrap
from rrdwrap.workers.forked import Forked
from tests.support.listeners import Http
from tests.support.site import Site

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
if hasattr(CliRunner(), "mix_stderr"):  # click 8.1, whose `output` has only one stream
    Result.output = property(lambda result: result.stdout + result.stderr)


@pytest.fixture(autouse=True)
def plain_environment(monkeypatch, tmp_path):
    """UTC, and no way to reach the host's own configuration, state folder or rrdcached."""
    for name in list(os.environ):
        if name.startswith(("RRDWRAP_", "RRDCACHED_")):
            monkeypatch.delenv(name)
    monkeypatch.setenv("RRDWRAP_STATE_DIR", str(tmp_path / "state"))
    monkeypatch.setenv("RRDWRAP_CONFIG", os.devnull)
    monkeypatch.setenv("TZ", "UTC")
    time.tzset()


@pytest.fixture(autouse=True, scope="session")
def drawing_apart():
    """Commands share this process, and one that drew in it would hang a later one's workers."""
    ours = os.getpid()

    def apart(draw, *words):
        return Forked(partial(draw, *words)).result() if os.getpid() == ours else draw(*words)

    for name in ("graph", "graphv"):
        setattr(rrdtool, name, partial(apart, getattr(rrdtool, name)))


@pytest.fixture
def state(tmp_path):
    """The state folder that commands use by default."""
    return tmp_path / "state"


class Cli:
    """Calls commands in this process, and checks their exit code."""

    def __call__(self, *arguments, code=0):
        runner = CliRunner()
        runner.mix_stderr = False  # for click 8.1
        result = runner.invoke(rrdwrap, list(map(str, arguments)), catch_exceptions=False)
        assert result.exit_code == code, result.output
        return result

    def json(self, *arguments, code=0):
        return json.loads(self(*arguments, "--format", "json", code=code).stdout)


@pytest.fixture
def cli():
    return Cli()


@pytest.fixture
def listen():
    """Takes each listener that it is given down again after the test."""
    listeners = []

    def keep(listener):
        listeners.append(listener)
        return listener

    yield keep
    for listener in listeners:
        listener.down()


@pytest.fixture
def site(tmp_path, cli):
    return Site(tmp_path, cli)


@pytest.fixture
def hook(listen):
    return listen(Http()).up()


@pytest.fixture
def watched(site, hook):
    """One file that a run has seen, with a webhook."""
    site.add()
    site.configure({"type": "webhook", "url": hook.url})
    site.run()
    return site


@pytest.fixture
def table(tmp_path, monkeypatch):
    """The file that a stand-in `crontab` keeps, so that no test can reach the host's."""
    table, program = tmp_path / "table", tmp_path / "bin/crontab"
    program.parent.mkdir()
    program.write_text(
        f"""#!/bin/sh
        [ "$1" = -u ] && echo "$2" > {table}.user && shift 2
        [ -e {table}.denied ] && [ "$1" = -l ] && echo "Permission denied" >&2 && exit 1
        [ "$1" = - ] && exec cat > {table}
        [ -e {table} ] && exec cat {table}
        echo "no crontab for you" >&2; exit 1"""
    )
    program.chmod(0o755)
    monkeypatch.setenv("PATH", f"{program.parent}:{os.environ['PATH']}")
    return table


@pytest.fixture
def etc(tmp_path, monkeypatch, table):
    """What `init --yes` takes for /etc, on a host without systemd."""
    for name in ("cron.d", "logrotate.d", "systemd/system"):
        (tmp_path / "etc" / name).mkdir(parents=True)
    monkeypatch.setattr("rrdwrap.schedule.host.ETC", tmp_path / "etc")
    monkeypatch.setattr("rrdwrap.schedule.host.SYSTEMD_RUNS", tmp_path / "run-systemd")
    monkeypatch.setattr("rrdwrap.schedule.installed.CRON_FILES", [f"{tmp_path}/etc/cron.d/*"])
    return tmp_path / "etc"
