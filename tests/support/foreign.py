"""Rewrites a native 64-bit RRD as another machine would have stored it."""

import struct
from typing import NamedTuple

import numpy as np


class Machine(NamedTuple):
    order: str
    long: str
    alignment: int
    time: str
    version: int


class _Out(bytearray):
    def __init__(self, machine):
        super().__init__()
        self.machine = machine

    def put(self, code, *values):
        for value in values:
            self.pad(struct.calcsize("=" + code))
            self += struct.pack(self.machine.order + code, value)

    def pad(self, size):
        self += bytes(-len(self) % min(size, self.machine.alignment))

    def struct(self, text, counts=(), parameters=()):
        """A name, some longs, and ten unions of a long and a double."""
        part = _Out(self.machine)
        part += text
        part.put(self.machine.long, *counts)
        part.pad(8)
        end = len(part) + 80
        for value in parameters:
            part.put(self.machine.long if isinstance(value, int) else "d", value)
            part += bytes(-(len(part) - end) % 8)
        self += part.ljust(end, b"\0")


def translate(data, machine):
    sources, archives, step = struct.unpack_from("=3Q", data, 24)
    head = _Out(machine)
    head += b"RRD\0%04d\0" % machine.version
    head.put("d", 8.642135e130)
    out = _Out(machine)
    out.struct(head, (sources, archives, step))
    at = 128
    for _ in range(sources):
        out.struct(data[at : at + 40], (), struct.unpack_from("=Qdd", data, at + 40))
        at += 120
    for _ in range(archives):
        rows, steps, xff = struct.unpack_from("=QQd", data, at + 24)
        out.struct(data[at : at + 20], (rows, steps), (xff,))
        at += 120
    live = _Out(machine)
    live.put(machine.time, *struct.unpack_from("=q", data, at))
    if machine.version >= 3:
        live.put(machine.long, 0)
        live.pad(struct.calcsize("=" + machine.time))
    out += live
    at += 16
    out += data[at : (at := at + sources * (112 + 80 * archives))]
    out += struct.pack(
        f"{machine.order}{archives}{machine.long}", *struct.unpack_from(f"={archives}Q", data, at)
    )
    return (
        bytes(out)
        + np.frombuffer(data, offset=at + 8 * archives).astype(machine.order + "f8").tobytes()
    )
