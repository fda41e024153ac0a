import numpy as np

from rrdwrap.run import batch, routine
from tests.support.outcome import assert_same_outcome
from tests.support.rrds import extend, make_rrd, with_outage


def test_the_stages_alone_and_catching_up_alone_give_the_same(cli, state, tmp_path, monkeypatch):
    values, outage = with_outage()
    values[outage.start - 20 : outage.start - 10] = np.nan
    path = make_rrd(tmp_path / "a.rrd", values[: outage.start - 30])
    twin = tmp_path / "twin"
    cli("run", path)
    cli("run", path, "--state-dir", twin)
    for rows in np.array_split(values[outage.start - 30 : outage.stop + 60], 12):
        extend(path, rows)
        with monkeypatch.context() as patch:
            patch.setattr(batch, "catch_up", None)
            assert cli("run", path).output == ""
        with monkeypatch.context() as patch:
            patch.setattr(routine, "read", lambda everyone: [])
            cli("run", path, "--state-dir", twin)
    assert {event["kind"] for event in cli.json("events")} == {"gap", "drop"}
    assert_same_outcome(state, twin)
