import pytest

from tests.support.rrds import extend, make_rrd, noisy


@pytest.fixture
def files(cli, tmp_path):
    paths = [make_rrd(tmp_path / "rrd" / f"{name}.rrd", noisy(20)) for name in ("uplink", "wan")]
    cli("run", tmp_path / "rrd")
    return paths


def test_cron_and_check_config_take_a_series_name_for_its_file(cli, files):
    assert cli("cron", "uplink").stdout == cli("cron", files[0]).stdout
    assert "watched: 1 of 1" in cli("check-config", "uplink").stdout


def test_run_takes_a_name_and_a_misspelt_one_stops_no_file(cli, files):
    def last_samples():
        return [series["last_sample"] for series in cli.json("status")]

    before, (uplink, wan) = last_samples(), (extend(path, noisy(2)) for path in files)
    cli("run", "uplink")
    assert last_samples() == [uplink, before[1]]
    assert "uplinl" in cli("run", "uplinl", files[1], code=1).stderr
    assert last_samples() == [uplink, wan]
