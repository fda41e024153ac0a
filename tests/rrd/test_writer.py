import numpy as np
import pytest
import rrdtool
from hypothesis import given, settings
from hypothesis import strategies as st

from rrdwrap.rrd import open_rrd
from rrdwrap.rrd.writer import Design, RrdWriter, new_rrd
from tests.support.rrds import MONDAY, STEP, extend, make_rrd

DESIGN = Design(STEP, ("a", "b"), (("AVERAGE", 1, 20), ("AVERAGE", 4, 9), ("MAX", 6, 7)))


@settings(max_examples=60)
@given(st.lists(st.tuples(st.integers(0, 50), st.integers(1, 60)), min_size=1, max_size=5))
def test_appending_stores_what_rrdtool_update_would(tmp_path_factory, blocks):
    folder, random = tmp_path_factory.mktemp("rrd"), np.random.default_rng(len(blocks))
    archives = [f"{function}:0.999:{steps}:{rows}" for function, steps, rows in DESIGN.archives]
    twin = make_rrd(folder / "twin.rrd", sources=DESIGN.names, archives=archives)
    with new_rrd(str(folder / "ours.rrd"), DESIGN, 0) as writer:
        for skipped, count in blocks:
            rows = np.where(random.random((count, 2)) < 0.2, np.nan, random.random((count, 2)))
            first = extend(twin, np.full((skipped, 2), np.nan)) + STEP
            extend(twin, rows)
            writer.append(first, rows)
    with open_rrd(folder / "ours.rrd") as ours, open_rrd(twin) as theirs:
        assert rrdtool.last(ours.path) == theirs.last_update
        for archive in theirs.header.archives:
            np.testing.assert_allclose(ours.fetch(archive).values, theirs.fetch(archive).values)


@pytest.mark.parametrize("writes_before_kill", range(5))
def test_writing_again_after_a_kill_gives_the_same_bytes(tmp_path, writes_before_kill):
    class Doomed(RrdWriter):
        left = writes_before_kill

        def _write(self, data, offset):
            if not self.left:
                raise KeyboardInterrupt
            self.left -= 1
            super()._write(data, offset)

    rows = np.arange(26.0).reshape(-1, 2)
    whole, killed = str(tmp_path / "whole.rrd"), str(tmp_path / "killed.rrd")
    for path in whole, killed:
        with new_rrd(path, DESIGN, 0) as writer:
            writer.append(MONDAY + STEP, rows[:10])
    with Doomed(killed) as writer, pytest.raises(KeyboardInterrupt):
        writer.append(MONDAY + 11 * STEP, rows[10:])
    for path in whole, killed:
        with RrdWriter(path) as writer:
            writer.append(MONDAY + 11 * STEP, rows[10:])
    assert (tmp_path / "killed.rrd").read_bytes() == (tmp_path / "whole.rrd").read_bytes()


@settings(max_examples=60)
@given(st.integers(1, 23), st.lists(st.integers(1, 30), min_size=1, max_size=30))
def test_a_late_row_is_unknown_until_it_is_stored_and_then_the_same(tmp_path_factory, lag, counts):
    folder, done = tmp_path_factory.mktemp("rrd"), 0
    archives = ("AVERAGE", 1, 90), ("MAX", 6, 7), ("AVERAGE", 24, 4), ("MAX", 48, 3)
    design = DESIGN._replace(archives=archives)
    rows = np.random.default_rng(lag).random((sum(counts), 2))
    with (
        new_rrd(str(folder / "late"), design, 0) as late,
        new_rrd(str(folder / "prompt"), design, 0) as prompt,
    ):
        for count in counts:
            for writer, its_lag in (late, lag), (prompt, 0):
                writer.append(MONDAY + (done + 1) * STEP, rows[done : done + count], its_lag)
            done += count
            for archive in prompt.header.archives:
                times, wanted = prompt.fetch(archive)
                wanted[times + lag * (archive.steps >= 24) * STEP > prompt.last_update] = np.nan
                np.testing.assert_allclose(late.fetch(archive).values[1:], wanted[1:])
