import time

import numpy as np
import pytest

from rrdwrap.run import batch
from rrdwrap.run.batch import routine
from rrdwrap.times import DAY
from tests.support.outcome import assert_same_outcome
from tests.support.rrds import ROWS_PER_DAY, extend, make_rrd, noisy, with_outage


@pytest.fixture
def caught_up(monkeypatch, tmp_path):
    """Counts the files that dropped out of the stages, in whichever process."""
    log, catch_up = tmp_path / "caught up", batch.catch_up

    def counting(visit, database):
        with open(log, "a") as file:
            file.write(".")
        return catch_up(visit, database)

    monkeypatch.setattr(batch, "catch_up", counting)
    return lambda: len(log.read_text())


@pytest.mark.parametrize("settings", ["", 'step = "10m"'])
def test_the_stages_give_what_catching_up_alone_gives(
    cli, state, tmp_path, monkeypatch, caught_up, settings
):
    values, outage = with_outage()
    values[outage.start - 20 : outage.start - 10] = np.nan
    values[outage.start - 40] = np.nan
    begin = outage.start - 50
    paths = [make_rrd(tmp_path / "rrd" / f"{n}.rrd", values[:begin] * n) for n in (1, 7)]
    (tmp_path / "c.toml").write_text(settings)
    run = "run", tmp_path / "rrd", "--config", tmp_path / "c.toml", "--jobs", 1
    twin, staged = tmp_path / "twin", 0
    for rows in [
        [],
        *np.split(values[begin : outage.stop + 60], [1, 2, 5, 10, 11, 14, 35, 45, 60]),
    ]:
        for path, factor in zip(paths, (1, 7), strict=True):
            extend(path, np.multiply(rows, factor))
        before = caught_up() if len(rows) else -2
        assert cli(*run).output == ""
        staged += max(0, 2 - (caught_up() - before))
        with monkeypatch.context() as patch:
            patch.setattr(routine, "read", lambda *arguments: [])
            cli(*run, "--state-dir", twin)
    assert staged >= 8
    assert {event["kind"] for event in cli.json("events")} == {"gap", "drop"}
    assert_same_outcome(state, twin)


def test_a_quiet_file_leaves_the_stages_only_once_a_day(cli, tmp_path, caught_up):
    values, start = noisy(2 * ROWS_PER_DAY), int(time.time()) // DAY * DAY - DAY
    path = make_rrd(tmp_path / "a.rrd", values[:ROWS_PER_DAY], start=start)
    cli("run", path)
    for rows in np.split(values[ROWS_PER_DAY:], 6):
        extend(path, rows)
        cli("run", path)
    assert caught_up() == 2
