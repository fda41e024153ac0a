import pytest

from tests.support.listeners import Http
from tests.support.site import Site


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
