import numpy as np
import pytest

from tests.support.rrds import SMALL, make_rrd, row_time


@pytest.fixture
def source(tmp_path):
    rows = [(row, np.nan if row == 700 else -row) for row in range(720)]
    return make_rrd(tmp_path / "a.rrd", rows, sources=["up", "down"], archives=SMALL)


def test_every_data_source_is_printed_with_its_resolution(cli, source):
    rows = cli.json("fetch", source)
    assert len(rows) == 2 * 720
    assert rows[0] == {"time": row_time(0), "ds": "up", "value": 2.5, "resolution": 1800}
    assert rows[-20] == {"time": row_time(700), "ds": "down", "value": None, "resolution": 300}


def test_a_period_a_step_and_closed_gaps(cli, source):
    chosen = "fetch", source, "--ds", "down", "--since", row_time(699), "--until", row_time(701)
    assert [row["value"] for row in cli.json(*chosen, "--gaps", "close")] == [-699, -701]
    assert [row["value"] for row in cli.json(*chosen, "--step", "10m")] == [-698.5, -701]
    assert cli(*chosen).stdout.splitlines()[1].split() == [
        "2023-11-22",
        "10:20:00",
        "down",
        "-699",
        "300",
    ]
