import fcntl
import itertools
import os
import signal
import struct
import subprocess
import sys
import time

import numpy as np
import pytest
import rrdtool
from hypothesis import given, settings
from hypothesis import strategies as st

from rrdwrap.errors import FileError
from rrdwrap.rrd import open_rrd
from tests.support.foreign import Machine, translate
from tests.support.rrds import MONDAY, MUNIN, SMALL, STEP, extend, make_rrd, noisy

LIBRRD = tuple(map(int, rrdtool.lib_version().split(".")))
TYPES = ["GAUGE", "COUNTER", "DERIVE", "ABSOLUTE", "DCOUNTER", "DDERIVE"]
archive_shapes = st.tuples(
    st.sampled_from(["AVERAGE", "MIN", "MAX", "LAST"]), st.integers(1, 9), st.integers(2, 40)
)


def by_librrd(path, rrd, archive):
    (start, _, step), _, rows = rrdtool.fetch(
        str(path),
        archive.function,
        f"--resolution={archive.resolution}",
        f"--start={rrd.first_row(archive) - archive.resolution}",
        f"--end={rrd.last_row(archive) - 1}",
    )
    assert step == archive.resolution
    return start + step * np.arange(1, len(rows) + 1), np.array(rows, dtype=float)


@settings(max_examples=80)
@given(
    types=st.lists(st.sampled_from(TYPES), min_size=1, max_size=4),
    shapes=st.lists(archive_shapes, min_size=1, max_size=4, unique_by=lambda shape: shape[1]),
    step=st.sampled_from([2, 10, 300]),
    pauses=st.lists(st.floats(0.3, 4), max_size=150),
)
def test_rows_equal_the_bindings_fetch(tmp_path_factory, types, shapes, step, pauses):
    sources = [f"d{i}:{kind}:{3 * step}:U:U" for i, kind in enumerate(types)]
    path = make_rrd(
        tmp_path_factory.mktemp("rrd") / "a.rrd",
        step=step,
        sources=[*sources, "sum:COMPUTE:d0,2,*"],
        archives=[f"{function}:0.5:{steps}:{rows}" for function, steps, rows in shapes],
    )
    for count, moment in enumerate(itertools.accumulate(int(p * step) + 1 for p in pauses)):
        rrdtool.update(str(path), ":".join(map(str, [MONDAY + moment, *[count**2] * len(types)])))
    with open_rrd(path) as rrd:
        assert rrd.last_update == rrdtool.last(str(path))
        assert [source.type for source in rrd.header.sources] == [*types, "COMPUTE"]
        for archive in rrd.header.archives:
            for ours, theirs in zip(rrd.fetch(archive), by_librrd(path, rrd, archive), strict=True):
                np.testing.assert_array_equal(ours, theirs)


@pytest.mark.parametrize(("method", "version"), [("HWPREDICT", 3), ("MHWPREDICT", 4)])
def test_holt_winters_archives_are_read(tmp_path, method, version):
    path = make_rrd(tmp_path / "a.rrd", noisy(90), archives=[*SMALL, f"{method}:50:0.1:0.01:12"])
    with open_rrd(path) as rrd:
        assert rrd.header.version == version
        for archive in rrd.header.archives[2], *rrd.header.archives[5:]:
            values = rrd.fetch(archive).values
            assert np.isfinite(values).any()
            np.testing.assert_array_equal(values, by_librrd(path, rrd, archive)[1])


@pytest.mark.parametrize(
    "machine",
    [
        Machine(order, *word, version)
        for order in "<>"
        for word in [("Q", 8, "q"), ("I", 8, "I"), ("I", 4, "I"), ("I", 8, "q"), ("I", 4, "q")]
        for version in range(1, 6)
        if version >= 3 or word[0] == "Q" or word[2] == "I"
    ],
    ids=lambda machine: "".join(map(str, machine)),
)
def test_a_file_from_any_machine_reads_as_the_native_one(tmp_path, machine):
    values = noisy(1400).reshape(-1, 2)
    sources = ["in:GAUGE:600:0:1e9", "out"]
    native = make_rrd(tmp_path / "a.rrd", values, sources=sources, archives=MUNIN[:5])
    (tmp_path / "b.rrd").write_bytes(translate(native.read_bytes(), machine) + bytes(4))
    with open_rrd(native) as a, open_rrd(tmp_path / "b.rrd") as b:
        assert (b.header.version, b.last_update) == (machine.version, a.last_update)
        assert b.header.sources[0] == a.header.sources[0]
        assert b.header.archives == a.header.archives
        for archive in a.header.archives:
            np.testing.assert_array_equal(b.fetch(archive).values, a.fetch(archive).values)


def patched(at, number):
    return lambda data: data[:at] + struct.pack("Q", number) + data[at + 8 :]


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda data: b"", "empty"),
        (lambda data: data[:20], "truncated"),
        (lambda data: data[:200], "truncated"),
        (lambda data: data[:-8], "truncated"),
        (lambda data: b"\x89PNG" + data, "not an RRD"),
        (lambda data: b'<?xml version="1.0"?>', "XML dump"),
        (lambda data: data.replace(b"0003", b"0009", 1), "0009"),
        (lambda data: data.replace(b"value", b"../..", 1), "damaged"),
        (patched(24, 2**40), "claims 1099511627776 data sources"),
        (patched(32, 2**31), "claims .* 2147483648 archives"),
        (patched(40, 0), "step of 0"),
        (patched(128 + 120 + 24, 2**60), "archive 0 claims"),
    ],
)
def test_a_bad_file_is_named_with_its_cause(tmp_path, spoil, cause):
    path = make_rrd(tmp_path / "bad.rrd", noisy(10), archives=SMALL)
    path.write_bytes(spoil(path.read_bytes()))
    with pytest.raises(FileError, match=rf"bad\.rrd: .*{cause}"):
        open_rrd(path)


def test_a_fifo_is_refused_without_waiting(tmp_path):
    os.mkfifo(tmp_path / "pipe.rrd")
    with pytest.raises(FileError, match="not a regular file"):
        open_rrd(tmp_path / "pipe.rrd")


def test_rows_overwritten_after_opening_are_unknown_and_the_rest_keep_their_times(tmp_path):
    path = make_rrd(tmp_path / "a.rrd", np.arange(10.0), archives=["AVERAGE:0.5:1:10"])
    with open_rrd(path) as rrd:
        assert not rrd.is_being_written()
        extend(path, [50, 51, 52])
        values = rrd.fetch(rrd.header.archives[0]).values[:, 0]
    np.testing.assert_array_equal(values, [np.nan] * 3 + list(range(3, 10)))


def test_the_oldest_row_is_not_trusted_while_an_update_has_yet_to_store_its_time(tmp_path):
    path = make_rrd(tmp_path / "a.rrd", range(10), archives=["AVERAGE:0.5:1:10"])
    with open_rrd(path) as rrd:
        assert not rrd.is_being_written()
        extend(path, [50])
        with open(path, "r+b", buffering=0) as poller:
            os.pwrite(poller.fileno(), struct.pack("q", rrd.last_update), rrd.layout.live_at)
            lock = struct.pack("h", fcntl.F_WRLCK).ljust(32, b"\0")
            fcntl.fcntl(poller, fcntl.F_OFD_SETLK, lock)
            values = rrd.fetch(rrd.header.archives[0]).values[:, 0]
    np.testing.assert_array_equal(values, [np.nan] * 3 + list(range(3, 10)))


UPDATE_LOOP = """
import sys, rrdtool
path, start = sys.argv[1], int(sys.argv[2])
for row in range(1, 6001):
    rrdtool.update(path, f"{start + 300 * row}:{start + 300 * row}")
"""
ENDLESS_UPDATES = """
import itertools, sys, rrdtool
for start in itertools.count(int(sys.argv[2]), 15000):
    rrdtool.update(sys.argv[1], *(f"{start + 300 * row}:1" for row in range(1, 51)))
"""


def test_beside_an_update_loop_no_update_fails_and_no_read_is_torn(tmp_path):
    path = make_rrd(tmp_path / "a.rrd", archives=["AVERAGE:0.5:1:50", *MUNIN[1:]])
    with open_rrd(path) as rrd:
        phase = rrd.phase
    poller = subprocess.Popen([sys.executable, "-c", UPDATE_LOOP, str(path), str(MONDAY)])
    seen = set()
    while poller.poll() is None:
        with open_rrd(path) as rrd:
            if not rrd.is_being_written() or rrd.phase == phase:
                times, values = rrd.fetch(rrd.header.archives[0], rrd.last_update - 9 * STEP)
                known = np.isfinite(values[:, 0])
                np.testing.assert_array_equal(values[known, 0], times[known])
                seen.add(rrd.last_update)
    assert poller.returncode == 0
    assert len(seen) > 2


def test_a_poller_without_a_lock_is_known_to_be_part_way_wherever_it_is_stopped(tmp_path):
    """Before 1.9, librrd takes its lock all the same, and the trace is no different."""
    path = make_rrd(tmp_path / "a.rrd", archives=MUNIN)
    with open_rrd(path) as rrd:
        phase = rrd.phase
    poller = subprocess.Popen(
        [sys.executable, "-c", ENDLESS_UPDATES, path, str(MONDAY)],
        env={**os.environ, "RRD_LOCKING": "none"},
    )
    try:
        caught = 0
        while caught < 100:
            time.sleep(0.001)
            poller.send_signal(signal.SIGSTOP)
            assert os.WIFSTOPPED(os.waitpid(poller.pid, os.WUNTRACED)[1])
            with open_rrd(path) as rrd:
                if rrd.phase != phase:
                    caught += 1
                    assert rrd.is_part_way_from(phase)
                    assert rrd.is_being_written() == (LIBRRD < (1, 9))
            poller.send_signal(signal.SIGCONT)
    finally:
        poller.kill()
        poller.wait()


def test_a_held_write_lock_is_noticed_but_does_not_stop_the_read(tmp_path):
    path = make_rrd(tmp_path / "a.rrd", [1, 2, 3])
    with open(path, "r+b") as holder:
        # A lock of the open file, unlike a process's own, shows up within the same process.
        fcntl.fcntl(holder, fcntl.F_OFD_SETLK, struct.pack("h", fcntl.F_WRLCK).ljust(32, b"\0"))
        with open_rrd(path) as rrd:
            assert rrd.is_being_written()
            assert rrd.fetch(rrd.header.archives[0], MONDAY + 1).values.tolist() == [[1], [2], [3]]
