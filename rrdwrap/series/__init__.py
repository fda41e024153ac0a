"""Regular series, rebuilt from the archives of an RRD."""

from rrdwrap.series.regular import Series, read_series

__all__ = ["Series", "read_series"]
