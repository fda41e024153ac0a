"""The names of guests, from their configuration files under /etc/pve/nodes."""

import glob
import os
import re
from collections.abc import Iterator

from rrdwrap.errors import FileError
from rrdwrap.files.names import os_path
from rrdwrap.systems.facts import Facts, Found, lines_of
from rrdwrap.systems.model import short_host
from rrdwrap.systems.name_source import NameSource

_KINDS = {"qemu-server": "VM", "lxc": "CT"}
_NAME = re.compile(r"(?:name|hostname):\s*(\S+)")


def read(source: NameSource) -> Iterator[Found]:
    for node in sorted(os.listdir(os_path(source.place))):
        for folder, kind in _KINDS.items():
            for path in glob.glob(f"{glob.escape(f'{source.place}/{node}')}/{folder}/*.conf"):
                number = os.path.basename(path).removesuffix(".conf")
                try:
                    # Snapshots follow, with the names that the guest had then.
                    name = next(filter(None, map(_NAME.match, lines_of(path))), None)
                except FileError as error:
                    yield error
                    continue
                if name:
                    yield number, Facts(name[1], f"{short_host(name[1])} ({kind} {number})")
