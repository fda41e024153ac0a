"""Guests' names from their files under /etc/pve/nodes, and which stores are shared."""

import glob
import os
import re
from collections.abc import Iterator

from rrdwrap.errors import FileError
from rrdwrap.files.names import os_path
from rrdwrap.systems.facts import Facts, Found, SeriesFacts, lines_of
from rrdwrap.systems.model import short_host
from rrdwrap.systems.name_source import NameSource

_KINDS = {"qemu-server": "VM", "lxc": "CT"}
_NAME = re.compile(r"(?:name|hostname):\s*(\S+)")
_STORE = re.compile(r"(\w+):\s*(\S+)\s*")
# The type `zfs` is ZFS over iSCSI. A local pool is a `zfspool`.
_ALWAYS_SHARED = re.compile(r"cephfs|cifs|drbd|glusterfs|iscsi(direct)?|nfs|pbs|rbd|zfs")


def read(source: NameSource) -> Iterator[Found]:
    nodes = sorted(os.listdir(os_path(source.place)))
    for node in nodes:
        yield from _guests(f"{source.place}/{node}")
    try:
        yield from _stores(os.path.dirname(source.place.rstrip("/")), nodes)
    except FileError as error:
        yield error


def _guests(node: str) -> Iterator[Found]:
    for folder, kind in _KINDS.items():
        for path in glob.glob(f"{glob.escape(node)}/{folder}/*.conf"):
            number = os.path.basename(path).removesuffix(".conf")
            try:
                # Snapshots follow, with the names that the guest had then.
                name = next(filter(None, map(_NAME.match, lines_of(path))), None)
            except FileError as error:
                yield error
                continue
            if name:
                yield number, Facts(name[1], f"{short_host(name[1])} ({kind} {number})")


def _stores(top: str, nodes: list[str]) -> Iterator[Found]:
    """Every node records a shared store. Ours is the one that is sure to be up."""
    ours = os.path.basename(os.path.realpath(f"{top}/local"))
    for store, settings in _store_settings(f"{top}/storage.cfg").items():
        allowed = re.findall(r"[^\s,]+", settings.get("nodes", "")) or nodes
        kept = ours if ours in allowed else min(allowed, default="")
        is_shared = _ALWAYS_SHARED.fullmatch(settings["type"]) or settings.get("shared", "0") != "0"
        for node in nodes:
            role = "copy" if is_shared and node != kept else None
            yield f"{node}/{store}", Facts(series=(SeriesFacts(role=role),))


def _store_settings(path: str) -> dict[str, dict[str, str]]:
    stores: dict[str, dict[str, str]] = {}
    settings: dict[str, str] = {}
    for line in lines_of(path) if os.path.exists(os_path(path)) else ():
        if heading := _STORE.fullmatch(line):
            settings = stores[heading[2]] = {"type": heading[1]}
        else:
            key, _, value = " ".join(line.split()).partition(" ")
            settings[key] = value
    return stores
