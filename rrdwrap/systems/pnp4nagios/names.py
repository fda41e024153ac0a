"""The XML files that PNP4Nagios keeps beside its RRD files. One source is one host's folder."""

import os
import re
import zlib
from collections import defaultdict
from collections.abc import Collection, Iterator
from html import unescape

from rrdwrap.errors import FileError
from rrdwrap.systems.facts import (
    Facts,
    Found,
    SeriesFacts,
    files_ending,
    limit,
    number,
    open_source_file,
)
from rrdwrap.systems.model import short_host
from rrdwrap.systems.name_source import NameSource
from rrdwrap.systems.pnp4nagios.iftraffic import Value, port_series

_LARGEST_FILE = 1 << 20
_HOST_CHECK = "_HOST_"
# The writer is one Perl script with a fixed form, and does not always write well-formed XML.
_SOURCE = re.compile(r"<DATASOURCE>([^<]*(?:<(?!/?DATASOURCE>)[^<]*)*)</DATASOURCE>")
_FIELD = re.compile(r"<(\w+)>([^<]*)</")
_UNITS = {"ms": ("s", 1e-3), "us": ("s", 1e-6), "%%": ("%", None), "c": ("/s", None)}
_UNITS |= {"C": ("°C", None), "F": ("°F", None)}
_UNITS |= {f"{p}{i}B": ("B", 1024.0**n) for n, p in enumerate("KMGT", 1) for i in ("", "i")}


def locate(folder: str) -> Iterator[str]:
    yield folder


def stamp(folder: str) -> int:
    """Every check writes its file again, so only a new file is a sign of anything new."""
    return zlib.crc32(ascii(files_ending(folder, ".xml")).encode())


def read(source: NameSource) -> Iterator[Found]:
    found: dict[str, Facts] = {}
    for name in files_ending(source.place, ".xml"):
        try:
            found.update(_read_service(source.place, name))
        except FileError as error:
            yield error
    pings = {facts.item for facts in found.values() if any(one.key == "pl" for one in facts.series)}
    for key, facts in found.items():
        if facts.item == _HOST_CHECK and _HOST_CHECK in pings and len(pings) == 2:
            # Both ping the host, and the service's limits are the ones that were chosen with care.
            facts = facts._replace(series=(SeriesFacts(role="detail"), *facts.series))
        yield f"{os.path.basename(source.place)}/{key}", facts


def _read_service(folder: str, name: str) -> Iterator[tuple[str, Facts]]:
    path, stem = f"{folder}/{name}", name.removesuffix(".xml")
    with open_source_file(path) as file:
        text = file.read(_LARGEST_FILE).decode(errors="replace")
    sources = [_fields(source) for source in _SOURCE.findall(text)]
    if not sources or "</NAGIOS>" not in text:
        raise FileError(path, "it is empty or cut short", "The service's next check writes it anew")
    about = _fields(text.rpartition("</DATASOURCE>")[2])
    host = (
        about.get("NAGIOS_DISP_HOSTNAME")
        or about.get("NAGIOS_HOSTNAME")
        or os.path.basename(folder)
    )
    service = about.get("NAGIOS_DISP_SERVICEDESC") or about.get("NAGIOS_SERVICEDESC") or stem
    service = "host check" if stem == _HOST_CHECK else service
    values = [
        Value(f"{folder}/{_file_of(fields) or stem}.rrd", _series(fields)) for fields in sources
    ]
    labels = {value.facts.key or "": value for value in values}
    port = port_series(labels)
    files: dict[str, list[SeriesFacts]] = defaultdict(list)
    for rrd, facts in values:
        files[rrd].append(port.get(facts.key or "") or _among(facts, service, labels))
    siblings = tuple(labels) if len(files) > 1 else ()
    for rrd, series in files.items():
        yield (
            os.path.basename(rrd),
            Facts(host, f"{short_host(host)} {service}", stem, tuple(series), siblings),
        )


def _file_of(fields: dict[str, str]) -> str:
    """The name of a value's own file, if it has one."""
    is_apart = fields.get("RRD_STORAGE_TYPE") == "MULTIPLE"
    return os.path.basename(fields.get("RRDFILE", "")).removesuffix(".rrd") if is_apart else ""


def _among(facts: SeriesFacts, service: str, labels: Collection[str]) -> SeriesFacts:
    """Leave out what the service's name, or another of its values, says already."""
    label = facts.key or ""
    if f"{label} %" in labels or f"{label}_%" in labels:  # as NSClient++ gives each amount
        return facts._replace(role="copy")
    first, _, rest = label.partition("_")
    if rest and first.lower() in service.lower().split():
        return facts._replace(short=rest)
    return facts


def _fields(text: str) -> dict[str, str]:
    return {name: unescape(value).strip() for name, value in _FIELD.findall(text)}


def _series(fields: dict[str, str]) -> SeriesFacts:
    written = fields.get("UNIT", "")
    unit, scale = _UNITS.get(written, (written or None, None))
    facts = SeriesFacts(
        fields.get("DS", "1"), fields.get("LABEL") or fields.get("NAME"), unit=unit, scale=scale
    )
    if written == "c":  # its limits are for the counter, and the file holds the rate
        return facts
    return facts._replace(
        capacity=None if unit == "s" else number(fields.get("MAX")),  # for a time, the timeout
        warning=_limit(fields, "WARN"),
        critical=_limit(fields, "CRIT"),
    )


def _limit(fields: dict[str, str], name: str) -> str | None:
    """Plugins write 0 where no limit was given. A range to stay out of is not followed."""
    if fields.get(f"{name}_RANGE_TYPE") == "inside":
        return None
    low, high = fields.get(f"{name}_MIN", ""), fields.get(f"{name}_MAX", "")
    if low or high:
        return limit(f"{low}:{high}")
    return None if fields.get(name, "").strip("0.") == "" else limit(fields[name])
