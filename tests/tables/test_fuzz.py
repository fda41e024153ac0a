"""Any input gives a result or a clear error, under a cap on memory."""

import gzip
import resource
import warnings
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rrdwrap.errors import FileError
from rrdwrap.evaluation.labels import Labels
from rrdwrap.tables import Dialect, read_table
from rrdwrap.tables.measurements import read_measurements
from rrdwrap.tables.resampling import regularise

MEMORY_CAP = 512 * 2**20
TIMES = [
    *("1700000000", "1700000300", "1700000000000", "100000000", "6999999999", "45000.5"),
    *("2024-01-31 10:00", "31/01/2024", "01/02/03", "9999-12-31 24:00 +9999", "20240230", "10:00"),
    *("Mon Jan 1 00:00:00 2024", "1 May 24 1:00 pm", "2024-03-31T02:30Z", "1971-01-01 00:00+23:59"),
]
NUMBERS = ["1", "-2.5", "1,5", "1.234", "1e308", "1e999", "9" * 70, "5 ms", "2 s", "nan", "", "٣"]
WORDS = ["time", "start", "end", "file", "a.rrd", "Total", '"', "#", "sep=", "\u0130", "Mbit/s"]
cells = st.sampled_from(TIMES + NUMBERS + WORDS) | st.text(max_size=6)
row = st.tuples(st.sampled_from(TIMES), st.sampled_from(NUMBERS + TIMES)) | st.lists(
    cells, max_size=4
)
tables = st.builds(
    lambda head, rows, separator: "\n".join(map(separator.join, [head, *rows])).encode(),
    st.sampled_from([(), ("time", "v"), ("start", "end")]),
    st.lists(row, max_size=6),
    st.sampled_from(",;\t |"),
)
starts = st.sampled_from([b"", b"\xff\xfe", b"\x1f\x8b", b"BZh91AY&SY", b"\xfd7zXZ\0"])
noise = st.builds(bytes.__add__, starts, st.binary(max_size=60))


@contextmanager
def capped_memory():
    before = resource.getrlimit(resource.RLIMIT_AS)
    used = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
    resource.setrlimit(resource.RLIMIT_AS, (used + MEMORY_CAP, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_AS, before)


def as_measurements(table):
    assert len(regularise(table, read_measurements(table)).rows)


def as_labels(table):
    Labels().add_table(table, ["/a.rrd"])


def read_or_refuse(path, data, dialect=None):
    path.write_bytes(data)
    for use in (as_measurements, as_labels):
        with capped_memory(), warnings.catch_warnings(action="error"):
            try:
                table = read_table(path, dialect)
                assert {len(row) for row in table.rows} <= {len(table.names)}
                use(table)
            except FileError as error:
                assert error.path == str(path) and error.remedy and len(str(error)) < 3000


@settings(max_examples=400)
@given(data=tables | noise, skip_bad=st.booleans())
def test_any_input_is_read_or_clearly_refused(tmp_path, data, skip_bad):
    read_or_refuse(tmp_path / "t", data, Dialect(skip_bad=skip_bad))


@pytest.mark.parametrize("piece", ["1", "1 ", "1,", '"', '" ', "1.", "1 000", "mon ", "#", "\t"])
def test_a_long_run_of_one_piece_is_read_or_clearly_refused(tmp_path, piece):
    read_or_refuse(tmp_path / "t", f"time v\n1700000000 {piece * 30_000}\n".encode())


def test_a_compression_bomb_is_refused_within_the_cap(tmp_path):
    (tmp_path / "t").write_bytes(gzip.compress(bytes(2**20)) * 4000)
    with capped_memory(), pytest.raises(FileError, match="over 128 MiB"):
        read_table(tmp_path / "t")


@given(
    rows=st.dictionaries(
        st.integers(10**9, 17 * 10**8), st.floats(-1e12, 1e12), min_size=2, max_size=8
    ),
    separator=st.sampled_from(";\t "),
    mark=st.sampled_from(".,"),
    spelling=st.sampled_from(["%s", "%F %T", "%FT%TZ", "%d.%m.%Y %T", "%c", "%d %b %Y %r"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
def test_what_is_written_in_any_style_reads_back(
    tmp_path, rows, separator, mark, spelling, encoding
):
    lines = [f"time{separator}v"] + [
        f"{datetime.fromtimestamp(time, UTC):{spelling}}{separator}"
        + f"{value:.17e}".replace(".", mark)
        for time, value in rows.items()
    ]
    (tmp_path / "t").write_text("\n".join(lines), encoding)
    (series,) = read_measurements(read_table(tmp_path / "t"))
    assert dict(zip(series.times.tolist(), series.values.tolist(), strict=True)) == rows
