"""The one place that reads people's tables: measurements, labels and routing matrices."""

from rrdwrap.tables.numbers import read_numbers
from rrdwrap.tables.reader import read_table
from rrdwrap.tables.stamps import read_times
from rrdwrap.tables.table import Dialect, Table

__all__ = ["Dialect", "Table", "read_numbers", "read_table", "read_times"]
