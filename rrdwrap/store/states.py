"""Saved detector state: a checksum, one line of JSON with the versions, and then the numbers."""

import json
from collections.abc import Mapping

import numpy as np

from rrdwrap.columns import Floats
from rrdwrap.errors import FileError
from rrdwrap.store.loops.checksum import checksum

STATE_VERSION = 1
_ENVELOPE = "rrdwrap"
_CHECKSUM_BYTES = 8


def state_heading(detector_versions: Mapping[str, int]) -> bytes:
    return json.dumps({_ENVELOPE: STATE_VERSION, **detector_versions}).encode() + b"\n"


def pack_state(heading: bytes, state: Floats) -> bytes:
    body = heading + state.tobytes()
    return checksum(body) + body


def is_intact(saved: bytes) -> bool:
    """The compiled loops index by the state unchecked, so they must never get a damaged one."""
    return (
        isinstance(saved, bytes)
        and len(saved) > _CHECKSUM_BYTES
        and saved.startswith(checksum(saved, _CHECKSUM_BYTES))
    )


def has_heading(saved: bytes, heading: bytes) -> bool:
    return saved.startswith(heading, _CHECKSUM_BYTES)


def unpack_state(heading: bytes, saved: bytes, file: str) -> Floats | None:
    """An intact state's numbers, read-only, or None if other or older detectors saved it.

    Raises FileError if newer ones did.
    """
    if has_heading(saved, heading):
        return np.frombuffer(saved, offset=_CHECKSUM_BYTES + len(heading))
    theirs = json.loads(saved[_CHECKSUM_BYTES:].partition(b"\n")[0])
    for name, ours in json.loads(heading).items():
        if theirs.get(name, 0) > ours:
            cause = f"its saved state's format {theirs[name]} is newer than this {name}'s {ours}"
            raise FileError(file, cause, "Upgrade again, or move rrdwrap.db away to relearn")
    return None
