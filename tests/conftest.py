import json
import os
import time

import pytest
from click.testing import CliRunner
from hypothesis import HealthCheck, settings

from rrdwrap.cli.group import rrdwrap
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


@pytest.fixture
def state(tmp_path):
    """The state folder that commands use by default."""
    return tmp_path / "state"


class Cli:
    """Calls commands in this process, and checks their exit code."""

    def __call__(self, *arguments, code=0):
        result = CliRunner().invoke(rrdwrap, list(map(str, arguments)), catch_exceptions=False)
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
