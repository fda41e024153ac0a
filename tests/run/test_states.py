import numpy as np
import pytest

from rrdwrap.store.states import is_intact, pack_state, state_heading, unpack_state
from tests.support.rrds import extend, make_rrd, with_outage

HEADING = state_heading({"auto": 1})


@pytest.mark.parametrize("size", [0, 1, 3, 4, 37])
def test_a_state_comes_back_whole_and_any_flipped_bit_or_lost_end_shows(size):
    state = np.random.default_rng(size).normal(size=size)
    saved = pack_state(HEADING, state)
    assert is_intact(saved)
    assert unpack_state(HEADING, saved, "x.rrd").tolist() == state.tolist()
    for at in range(len(saved)):
        assert not is_intact(saved[:at])
        for bit in range(8):
            assert not is_intact(saved[:at] + bytes([saved[at] ^ 1 << bit]) + saved[at + 1 :])


def test_blocks_that_changed_places_show():
    saved = pack_state(HEADING, np.arange(100.0))
    assert not is_intact(saved[:100] + saved[164:228] + saved[100:164] + saved[228:])


def test_an_event_that_alerts_nobody_keeps_its_evidence_from_run_to_run(cli, tmp_path):
    values, outage = with_outage()
    path = make_rrd(tmp_path / "a.rrd", values[: outage.stop - 6])
    cli("run", path)
    (opened,) = cli.json("events", "--detector", "plateau")
    for rows in np.split(values[outage.stop - 6 :], [3]):
        extend(path, rows)
        cli("run", path)
    (closed,) = cli.json("events", "--detector", "plateau")
    assert (opened["end"], closed["outcome"]) == (None, "recovered")
    assert closed["evidence"]["trigger_values"]
    assert closed["evidence"] == opened["evidence"]
