"""The .info files beside Checkmk's RRD files. One source is one host's folder."""

import os
import zlib
from collections.abc import Iterator

from rrdwrap.errors import FileError
from rrdwrap.files.names import os_path
from rrdwrap.systems.facts import Facts, Found, SeriesFacts, files_ending, lines_of
from rrdwrap.systems.model import short_host
from rrdwrap.systems.name_source import NameSource


def locate(folder: str) -> Iterator[str]:
    yield folder


def stamp(folder: str) -> int:
    files = (os.stat(os_path(f"{folder}/{name}")) for name in files_ending(folder, ".info"))
    return zlib.crc32(repr([(file.st_size, file.st_mtime_ns) for file in files]).encode())


def read(source: NameSource) -> Iterator[Found]:
    for name in files_ending(source.place, ".info"):
        key = f"{os.path.basename(source.place)}/{name.removesuffix('.info')}"
        try:
            yield key, _read_info(f"{source.place}/{name}")
        except FileError as error:
            yield error


def _read_info(path: str) -> Facts:
    info = {
        key: value.strip() for key, _, value in (line.partition(" ") for line in lines_of(path))
    }
    if not all(map(info.get, ("HOST", "SERVICE", "METRICS"))):
        raise FileError(path, "it lacks a HOST, SERVICE or METRICS line", "Restore it")
    service = "host check" if info["SERVICE"] == "_HOST_" else info["SERVICE"]
    metrics = enumerate(info["METRICS"].split(";"), 1)
    series = tuple(SeriesFacts(str(number), metric) for number, metric in metrics)
    return Facts(info["HOST"], f"{short_host(info['HOST'])} {service}", series=series)
