"""The formula that marks a COMPUTE data source as one that `rrdwrap attach` added.

It always gives unknown, and carries what the column holds and a checksum of the name of the data
source that it describes. Unlike a spare header byte, a formula survives dump, restore and tune.
It cannot name that data source: RPN takes Munin's `42` for a number.
"""

import re
import struct
import zlib
from typing import NamedTuple

ROLES = ("alert", "score")
_MAGIC = 29303  # "rw"
_TEXT = re.compile(rf"UNKN,{_MAGIC},POP,([01]),POP,(\d{{1,5}}),POP,(\d{{1,5}}),POP")
# A stored formula is a list of (operation, 16-bit operand).
_NUMBER, _UNKN, _POP, _END = 0, 5, 16, 32
_OPERATIONS = (_UNKN, *(_NUMBER, _POP) * 4, _END)
_NODES = "Bxh" * len(_OPERATIONS)


class Marker(NamedTuple):
    """`role` is one of ROLES, and `subject` the `name_key` of the data source."""

    role: str
    subject: int

    def pack(self) -> bytes:
        """The formula as this machine stores it."""
        operands = (0, _MAGIC, 0, ROLES.index(self.role), 0, self.subject >> 15, 0)
        nodes = zip(_OPERATIONS, (*operands, self.subject & 0x7FFF, 0, 0), strict=True)
        return struct.pack(_NODES, *(field for node in nodes for field in node))


def name_key(ds: str) -> int:
    return zlib.crc32(ds.encode()) >> 2


def stored_marker(order: str, data: bytes, at: int) -> Marker | None:
    """Recognise a formula in a file's header."""
    fields = struct.unpack_from(order + _NODES, data, at)
    magic, role, high, low = fields[3:16:4]
    if fields[::2] != _OPERATIONS or magic != _MAGIC or not 0 <= role < len(ROLES):
        return None
    return Marker(ROLES[role], high << 15 | low)


def printed_marker(formula: str) -> Marker | None:
    """Recognise a formula as `rrdtool info` prints it."""
    match = _TEXT.fullmatch(formula)
    return Marker(ROLES[int(match[1])], int(match[2]) << 15 | int(match[3])) if match else None
