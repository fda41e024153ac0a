import pytest

from tests.support.rrds import make_rrd, noisy


@pytest.fixture
def files(cli, tmp_path):
    paths = [make_rrd(tmp_path / "rrd" / f"{name}.rrd", noisy(20)) for name in ("uplink", "wan")]
    cli("run", tmp_path / "rrd")
    return paths


def test_cron_and_check_config_take_a_series_name_for_its_file(cli, files):
    assert cli("cron", "uplink").stdout == cli("cron", files[0]).stdout
    assert "watched: 1 of 1" in cli("check-config", "uplink").stdout
