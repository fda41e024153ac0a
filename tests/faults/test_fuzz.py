"""Hostile input gives a result or a clear error, within a cap on memory and processor time."""

import os
import resource
import struct
from contextlib import suppress
from pathlib import Path

from hypothesis import given, settings
from hypothesis import strategies as st

from rrdwrap.errors import FileError, UsageError
from rrdwrap.rrd import open_rrd
from rrdwrap.store import Database
from rrdwrap.times import LONGEST, parse_duration, parse_time
from tests.support.processes import Process, call
from tests.support.rrds import extend, make_rrd, noisy

EFFORT = int(os.environ.get("FUZZ_EFFORT", 1))
EXTRA_MEMORY = 400 << 20
ARCHIVES = "AVERAGE:0.5:1:60", "AVERAGE:0.5:6:30", "MAX:0.5:6:10"
WORDS = st.one_of(
    st.binary(min_size=1, max_size=8),
    st.integers(0, 63)
    .flatmap(lambda bits: st.integers(2**bits - 1, 2 ** (bits + 1) - 1))
    .map(struct.Struct("Q").pack),
    st.floats().map(struct.Struct("d").pack),
)


def cap():
    size = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
    resource.setrlimit(resource.RLIMIT_AS, (size + EXTRA_MEMORY,) * 2)
    resource.setrlimit(resource.RLIMIT_CPU, (30 * EFFORT,) * 2)


def check_capped(check):
    call("--version", prepare=lambda: (cap(), check()))


def sample(path):
    sources = ["a", "b:COMPUTE:a,2,*"]
    return make_rrd(path, noisy(200), sources=sources, archives=ARCHIVES)


@st.composite
def mutations(draw, path):
    """Mostly in the numbers that sizes and times are reckoned from."""
    data = bytearray(path.read_bytes())
    with open_rrd(path) as rrd:
        layout = rrd.layout
    header = range(0, layout.rows_at[0], 8)
    numbers = [at for at in header if 0 < struct.unpack_from("Q", data, at)[0] < 1 << 32]
    places = st.sampled_from(numbers) | st.sampled_from(range(0, len(data) - 8, 8))
    for at, word in draw(st.lists(st.tuples(places, WORDS), min_size=1, max_size=3)):
        data[at : at + len(word)] = word
    return bytes(data[: draw(st.sampled_from([None] * 5 + [draw(st.integers(0, len(data)))]))])


def test_the_reader_gives_rows_or_a_file_error(tmp_path):
    @settings(max_examples=250 * EFFORT)
    @given(mutations(sample(tmp_path / "good.rrd")))
    def check(data):
        (tmp_path / "bad.rrd").write_bytes(data)
        with suppress(FileError), open_rrd(tmp_path / "bad.rrd") as rrd:
            for archive in rrd.header.archives:
                times, values = rrd.fetch(archive)
                assert len(times) == len(values) <= archive.rows

    check_capped(check)


def test_a_run_analyses_each_mutated_file_or_says_what_is_wrong_with_it(tmp_path, cli, state):
    good, folder, mutants = sample(tmp_path / "good.rrd"), tmp_path / "rrd", []
    folder.mkdir()
    for number in range(30 * EFFORT):  # these have state and tracks when they go bad
        (folder / f"{number}.rrd").write_bytes(good.read_bytes())
    call("run", folder)
    extend(good, noisy(9))

    @settings(max_examples=90 * EFFORT)
    @given(mutations(good))
    def collect(data):
        mutants.append(data)

    collect()
    for number, data in enumerate(reversed(mutants)):
        (folder / f"{number}.rrd").write_bytes(data)
    process = Process("run", folder, prepare=cap)
    assert process.wait() == 1, process.output
    assert all(line.startswith("rrdwrap: ") for line in process.output.splitlines()), process.output
    with Database(state) as database:
        problems = [problem for (problem,) in database.query("SELECT problem FROM files")]
    assert len(problems) == len(mutants)
    assert 10 < problems.count("") < len(mutants) - 10
    assert [problem for problem in problems if "Error" in problem or "died" in problem] == []
    cli("events")


def test_times_and_durations_give_a_bounded_number_or_a_usage_error():
    parts = "now|today|yesterday|ago|@|[-+:.T Z]|[0-9]{1,22}|[smhdwy]|2024-02-29|9999-12-31|\u0663"
    texts = st.text() | st.from_regex(f"({parts}){{1,7}}", fullmatch=True)

    @settings(max_examples=200 * EFFORT)
    @given(texts, st.sampled_from([1, 1, 1, 20_000]))
    def check(text, repeats):
        with suppress(UsageError):
            assert 0 <= parse_duration(text * repeats) <= LONGEST
        with suppress(UsageError):
            assert abs(parse_time(text * repeats)) <= LONGEST

    check_capped(check)
