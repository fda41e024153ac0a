import re

import pytest

from rrdwrap.config import load_config
from rrdwrap.first_run import survey
from tests.support.hosts import PINGS, host_file
from tests.support.rrds import noisy


@pytest.fixture
def host(tmp_path, monkeypatch):
    """Munin and SmokePing in their usual places, one of them also through a link."""
    for number in range(10):
        host_file("munin", tmp_path / f'mu"nin/web{number}-load-load-g.rrd', "42", noisy(20))
    host_file("smokeping", tmp_path / "smoke/a.rrd", PINGS)
    (tmp_path / "link").symlink_to("smoke")
    folders = [str(tmp_path / name) for name in ('mu"nin', "smoke", "link")]
    monkeypatch.setattr(survey, "usual_places", lambda: (folders, []))
    return folders[:2]


def test_init_reports_the_host_and_the_disk_that_a_run_then_takes(cli, tmp_path, state, host):
    output = cli("init", "-o", tmp_path / "c.toml").stdout
    assert "Munin: 10 files, 10 series to watch, 0 to skip" in output
    assert "SmokePing: 1 file, 2 series to watch, 21 to skip" in output
    assert list(load_config(tmp_path / "c.toml").sources) == host
    assert not state.exists()
    cli("run", "--config", tmp_path / "c.toml")
    used = sum(path.stat().st_size for path in state.rglob("*"))
    assert float(re.search(r"about ([\d.]+) MB", output)[1]) * 1e6 == pytest.approx(used, rel=0.25)


def test_every_commented_setting_is_valid(cli, tmp_path, host):
    (tmp_path / "c.toml").write_text(re.sub(r"(?m)^#(?=\S)", "", cli("init", "-o", "-").stdout))
    assert len(load_config(tmp_path / "c.toml").rule) == 3


def test_init_keeps_an_existing_file(cli, tmp_path, host):
    (path := tmp_path / "c.toml").write_text("# mine")
    assert "--force" in cli("init", "-o", path, code=2).stderr
    assert path.read_text() == "# mine"
    cli("init", "-o", path, "--force")
    assert (tmp_path / "c.toml.bak").read_text() == "# mine"


def test_a_folder_without_good_files_is_explained(cli, tmp_path):
    (tmp_path / "bad.rrd").write_text("junk")
    result = cli("init", tmp_path, "-o", tmp_path / "c.toml")
    assert "No RRD files were found" in result.stdout
    assert "bad.rrd: this is not an RRD file" in result.stderr
