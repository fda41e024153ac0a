import time

import pytest

from rrdwrap.store import Database
from rrdwrap.times import DAY
from tests.support.clock import Clock
from tests.support.rrds import make_rrd, row_time, with_outage

VALUES, _ = with_outage()


@pytest.fixture
def run(cli, tmp_path):
    make_rrd(tmp_path / "rrd" / "a.rrd", VALUES)
    (tmp_path / "week.toml").write_text('retention = "7d"')
    return lambda code=0: cli(
        "run", tmp_path / "rrd", "--config", tmp_path / "week.toml", code=code
    )


def test_events_expire_after_the_retention_and_not_by_a_wrong_date(cli, run, monkeypatch):
    clock = Clock(monkeypatch, row_time(len(VALUES)))
    run()
    clock.sleep(6 * DAY)
    clock.set_date(time.time() + 900 * DAY)
    run()
    assert len(cli.json("events", "--kind", "drop")) == 1
    clock.sleep(DAY)
    run()
    assert cli.json("events", "--kind", "drop") == []


def test_a_source_that_has_long_been_gone_leaves_nothing_behind(run, state, tmp_path, monkeypatch):
    clock = Clock(monkeypatch)
    run()
    (tmp_path / "rrd" / "a.rrd").unlink()
    clock.sleep(8 * DAY)
    run(code=1)
    assert list(state.rglob("*.rrd")) == []
    with Database(state) as database:
        for table in "files", "series", "states", "events", "incidents":
            assert database.query(f"SELECT * FROM {table}") == []
