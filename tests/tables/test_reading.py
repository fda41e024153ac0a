import bz2
import gzip
import lzma
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import pytest

from rrdwrap.errors import FileError
from rrdwrap.tables import Dialect, decoding, read_table, split
from rrdwrap.tables.measurements import read_measurements

NOON = int(datetime(2005, 3, 14, 12, tzinfo=UTC).timestamp())
CLEAN = "time,rate\n2005-03-14 12:00,1234.5\n2005-03-14 13:00,-7.25\n2005-03-14 14:00,9\n"
SEMICOLONS = CLEAN.replace(",", ";")
EXPECTED = ([NOON, NOON + 3600, NOON + 7200], [1234.5, -7.25, 9])
PARIS = ZoneInfo("Europe/Paris")


@pytest.fixture
def read(tmp_path):
    """The times and values of each series in a table, by name."""

    def read(content, **dialect):
        path = tmp_path / "table.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        every = read_measurements(read_table(path, Dialect(**dialect)))
        return {series.name: (series.times.tolist(), series.values.tolist()) for series in every}

    return read


SAVED = {
    "bom": CLEAN.encode("utf-8-sig"),
    "utf16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf16 without a mark": CLEAN.encode("utf-16-be"),
    "utf32": CLEAN.encode("utf-32"),
    "gzip": gzip.compress(CLEAN.encode("utf-16"), mtime=0),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    "code page": ("Débit\n" + CLEAN).encode("cp1252"),
    "old mac": CLEAN.replace("\n", "\r"),
    "blank rows": CLEAN.replace("\n", "\r\n,,\r\n \r\n"),
    "decimal commas": SEMICOLONS.replace(".", ","),
    "thousands points": SEMICOLONS.replace(".", ",").replace("1234", "1.234"),
    "thousands spaces": SEMICOLONS.replace(".", ",").replace("1234", "1\u00a0234"),
    "thousands commas": CLEAN.replace("1234.5", '"1,234.5"'),
    "spaces": CLEAN.replace(",", "   "),
    "spaces and decimal commas": CLEAN.replace(",", " ").replace(".", ","),
    "spaces and two headings": "date " + CLEAN.replace(",", " "),
    "spaces and a title": "Path report\n\n" + CLEAN.replace(",", " "),
    "commented headings": "# " + CLEAN.replace(",", " "),
    "date and time apart": "date," + CLEAN.replace(" ", ","),
    "titles": "Report 7, March\nExported,2005-04-01\n\n" + CLEAN,
    "comments": '# a "stray quote\n' + CLEAN + "# done\n",
    "units row": CLEAN.replace("rate\n", "rate\nUTC,Mbit/s\n"),
    "totals": CLEAN + "Total,1236.25\n",
    "separator hint": "sep=;\n" + SEMICOLONS,
    "joined logs": CLEAN.replace("1234.5\n", "1234.5\n\ufefftime,rate\n"),
    "unknown values": CLEAN + "2005-03-14 15:00,n/a\n2005-03-14 16:00,\n2005-03-14 17:00,U\n",
    "typographic minus": CLEAN.replace("-7", "\u22127"),
    "units in cells": CLEAN.replace("5\n", "5 Mbit/s\n").replace("9\n", "9 Mbit/s\n"),
    "rrdtool fetch": f"   rate\n\n{NOON}: 1.2345e+03\n{NOON + 3600}: -7.25\n{NOON + 7200}: 9\n",
}


@pytest.mark.parametrize("name", SAVED)
def test_a_table_as_people_save_it_reads_like_the_clean_one(read, name):
    assert read(SAVED[name]) == {"rate": EXPECTED}


@pytest.mark.parametrize(
    "stamp",
    [
        *(f"{NOON}{zeros}" for zeros in ("", ".0", "000", "000000", "000000000")),
        *("20050314120000", "200503141200", "20050314T120000Z", "38425.5", "2005/3/14 12:00"),
        *("2005-03-14T17:30:00+05:30", "2005-03-14 07:00:00 -0500", "2005-03-14 13:00:00+01"),
        *("14/03/2005 12:00", "3/14/2005 12:00:00 PM", "14.03.05 12:00", "14-Mar-05 12:00"),
        *("14. März 2005 13:00 CET", "March 14th, 2005 12:00", "2005年3月14日 12:00"),
        *("Mon Mar 14 04:00:00 PST 2005", "Mon, 14 Mar 2005 12:00:00 GMT"),
        "14/Mar/2005:12:00:00 +0000",
    ],
)
@pytest.mark.parametrize("separator", [";", " "])
def test_each_spelling_of_a_time_gives_the_same_moment(read, stamp, separator):
    assert read(f"time{separator}v\n{stamp}{separator}5\n") == {"v": ([NOON], [5])}


@pytest.mark.parametrize("value", ["-5", "-1200", "+12"])
def test_a_signed_value_after_a_time_is_not_taken_for_its_offset(read, value):
    content = f"2005-03-14 12:00 {value} 1\n2005-03-14 13:00 7 2\n2005-03-14 14:00 8 3\n"
    assert read(content)["value2"] == (EXPECTED[0], [int(value), 7, 8])


def test_ambiguous_day_and_month_name_the_option_which_then_settles_them(read):
    content = "time,v\n01/02/2005 00:00,1\n02/02/2005 00:00,2\n"
    with pytest.raises(
        FileError, match=r"line 2: .*ambiguous.*--date-order dmy or --date-order mdy"
    ):
        read(content)
    assert read(content, date_order="dmy")["v"][0] == [1107216000, 1107302400]
    assert read(content, date_order="mdy")["v"][0] == [1104624000, 1107302400]
    assert read(content + "13/02/2005 00:00,3\n")["v"][0][0] == 1107216000


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("step", [1800, 3600])
def test_the_hour_that_autumn_repeats_is_kept_twice(read, order, step):
    times = list(range(1698534000, 1698552000, step))[::order]
    rows = "".join(f"{datetime.fromtimestamp(t, PARIS):%F %T},1\n" for t in times)
    assert read(rows, zone=PARIS)["value"][0] == times


def test_rates_with_mixed_prefixes_are_brought_to_one_unit(read):
    content = f"{NOON} 941 Mbits/sec\n{NOON + 60} 1.2 Gbits/sec\n"
    assert read(content)["value"][1] == [941e6, 1.2e9]


def test_an_iperf_report_gives_its_rate(read):
    row = "200503141{}0000,10.0.0.1,5001,10.0.0.2,5001,3,0.0-10.0,1176250000,94100000{}\n"
    assert read(row.format(2, 1) + row.format(3, 2)) == {
        "bps": ([NOON, NOON + 3600], [941000001, 941000002])
    }


def test_hosts_that_share_times_are_not_averaged_together(read):
    rows = "".join(f"{NOON + t},cern,1\n{NOON + t},desy,9\n" for t in (0, 60))
    found = read("time,host,rate\n" + rows)
    assert {name: values for name, (_, values) in found.items()} == {"cern": [1, 1], "desy": [9, 9]}


def test_large_values_before_the_times_are_not_taken_for_times(read):
    assert read(f"bytes,time\n941000000,{NOON}\n942000000,{NOON + 60}\n")["bytes"][0][0] == NOON


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("-7.25", "about 7"), "line 3: 'about 7' in column 'rate'"),
        (CLEAN.replace("-7.25", "-7,25"), "line 3: it has 3 cells"),
        (CLEAN.replace("14 12:00", "44 12:00"), "line 2: '2005-03-44 12:00'"),
        (CLEAN.replace("2005-03-14 12:00", "2oo5"), "line 2: '2oo5'"),
        (CLEAN.replace("2005-03-14 12:00", "noon"), "line 2: 'noon'"),
        (CLEAN.replace("2005-03-14 13:00", ""), "line 3: it has no time"),
        (CLEAN.replace("13:00", "13:00 IST"), "line 3: .* is not a time"),
        (CLEAN.replace("1234.5", '1234.5,"oops'), "line 2: a quotation runs on"),
        (SEMICOLONS.replace("-7.25", "7,25") + "2005-03-14 15:00;1.5\n", "line 3: '7,25'"),
        (f"time;v\n{NOON};1.012\n{NOON + 60};987\n", "'1.012' .* --decimal"),
        (f'time,v\n{NOON},"1,012"\n{NOON + 60},987\n', "'1,012' .* --decimal"),
        (f"t a b\n{NOON} 1 2\n{NOON + 1} 3\n{NOON + 2} 4 5\n", "line 3: it has 2 cells"),
        ("time,v\n13/01/2005,1\n14/01/2005,1\n01/15/2005,1\n", "line 4: '01/15/2005'"),
        ("time,v\n1.11080E+09,1\n1.11080E+09,2\n", "no column holds dates"),
        ("time,v\n0,941000000\n60,942000000\n", "--time"),
        ("time,v\n", "no rows"),
        ("", "no table"),
        (b"PK\x03\x04", "workbook"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-9], "cut short"),
    ],
)
def test_what_could_be_misread_is_refused_with_its_place(read, content, message):
    with pytest.raises(FileError, match=message):
        read(content)


def test_a_time_that_spring_skips_suggests_another_zone(read):
    with pytest.raises(FileError, match=r"line 1: .*--timezone UTC"):
        read("2024-03-31 02:30,1\n", zone=PARIS)


def test_skip_bad_leaves_out_only_what_is_unreadable(read):
    content = CLEAN + "2005-03-14 15:00,failed\nrestart,1\n2005-03-14 16:00,1,2\n"
    assert read(content, skip_bad=True) == {"rate": EXPECTED}


def test_a_matrix_keeps_headings_that_are_numbers(tmp_path):
    (tmp_path / "m.csv").write_text("link,1,2\na,0,1\nb,1,0\n")
    table = read_table(tmp_path / "m.csv", headed=True)
    assert (table.names, table.lines) == (["link", "1", "2"], [2, 3])


@pytest.mark.parametrize(
    ("module", "limit", "message"),
    [
        (decoding, "MOST_BYTES", "MiB"),
        (decoding, "MOST_LINES", "lines"),
        (decoding, "LONGEST_LINE", "a line of over"),
        (split, "MOST_COLUMNS", "columns"),
        (split, "MOST_CELLS", "cells"),
    ],
)
def test_input_past_a_limit_is_refused(read, monkeypatch, module, limit, message):
    monkeypatch.setattr(module, limit, 200)
    with pytest.raises(FileError, match=message):
        read(gzip.compress((("1," * 300 + "\n") * 300).encode()))
