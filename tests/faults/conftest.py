import os
import shutil
import tempfile
from pathlib import Path

import pytest

from rrdwrap.detector import create_detector
from tests.support.fleet import Fleet


@pytest.fixture
def fleet(tmp_path, cli):
    create_detector("auto", 300)  # imported once, for all the forks
    cli("run", "--help")
    return Fleet(tmp_path, cli)


@pytest.fixture
def public(cli):
    """A fleet that another user can reach, as pytest's own folders are private."""
    if os.geteuid():
        pytest.skip("needs root")
    folder = Path(tempfile.mkdtemp(prefix="rrdwrap-"))
    folder.chmod(0o755)
    fleet = Fleet(folder, cli)
    # In this process, so that all is imported: the installation may be closed to that user.
    cli("run", fleet.rrds, "--config", fleet.config, "--jobs", 1)
    cli("check-config", fleet.rrds, "--config", fleet.config)
    cli("check", "--help")
    yield fleet
    shutil.rmtree(folder)
