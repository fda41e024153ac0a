"""The usual spellings are read by shortcuts, which must agree with the general rules."""

import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rrdwrap.errors import FileError
from rrdwrap.tables import numbers, split, stamps
from rrdwrap.tables.table import Table

NEVER = re.compile("(?!)")
TIMES = st.sampled_from(["1700000000", "1899999999.25", "2024-01-31 08:20", "2024-01-31T08:20:05"])
VALUES = st.sampled_from(["1", "987", "1.012", "0.500", "-3.25", "1200", "1e3", "12.5", "U", ""])


def both_ways(module, shortcut, read):
    def outcome():
        try:
            return read()
        except FileError as error:
            return str(error)

    quick = outcome()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(module, shortcut, NEVER)
        np.testing.assert_equal(quick, outcome())


def column(cells, separator=","):
    rows = [[cell] for cell in cells]
    return Table("t", separator=separator, names=["a"], rows=rows, lines=list(range(len(rows))))


@given(st.lists(VALUES, min_size=1, max_size=4), st.sampled_from(",; "))
def test_plain_numbers_read_the_same(cells, separator):
    both_ways(numbers, "_PLAIN", lambda: numbers.read_numbers(column(cells, separator), 0))


@given(st.lists(TIMES, min_size=1, max_size=3))
def test_unix_seconds_read_the_same(cells):
    both_ways(stamps, "_UNIX_SECONDS", lambda: stamps.read_times(column(cells), 0))


@given(TIMES, st.lists(VALUES, max_size=3), st.sampled_from([" ", "  ", "\t"]))
def test_a_usual_line_splits_the_same(time, values, space):
    both_ways(split, "_USUAL_LINE", lambda: split.split_words(space.join([time, *values])))
