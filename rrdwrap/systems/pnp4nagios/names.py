"""The labels and units that PNP4Nagios keeps in an XML file beside its numbered data sources."""

import os
import re
from html import unescape

from rrdwrap.errors import FileError
from rrdwrap.files.names import os_path
from rrdwrap.files.safe import open_existing

_LARGEST_FILE = 1 << 18
# The writer is one Perl script with a fixed form, and a file caught half-written still reads.
_SOURCE = re.compile(r"<DATASOURCE>([^<]*(?:<(?!/?DATASOURCE>)[^<]*)*)</DATASOURCE>")
_FIELD = re.compile(r"<(DS|NAME|LABEL|UNIT)>([^<]*)<")

Labels = tuple[tuple[str, str, str], ...]
"""Data source, label and unit."""


def read_labels(path: str) -> Labels:
    """Nothing if the XML file is missing, as it is for files that hold one label each."""
    try:
        descriptor = open_existing(
            os_path(path.removesuffix("rrd") + "xml"), os.O_RDONLY | os.O_NONBLOCK
        )
        try:
            text = os.read(descriptor, _LARGEST_FILE).decode(errors="replace")
        finally:
            os.close(descriptor)
    except (OSError, FileError):
        return ()
    sources = (dict(_FIELD.findall(source)) for source in _SOURCE.findall(text))
    return tuple(
        (
            fields.get("DS", ""),
            unescape(fields.get("LABEL") or fields.get("NAME", "")),
            fields.get("UNIT", "").replace("%%", "%"),
        )
        for fields in sources
    )
