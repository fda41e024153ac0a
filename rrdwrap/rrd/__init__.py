"""Access to RRD files: the only code that knows librrd or the file format."""

from rrdwrap.rrd.model import Archive, DataSource, Header, Rows, Rrd
from rrdwrap.rrd.reader import open_rrd

__all__ = ["Archive", "DataSource", "Header", "Rows", "Rrd", "open_rrd"]
