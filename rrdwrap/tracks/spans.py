"""Paints events into a track's `alert` and `severity`, from their start to their end.

An event's start is estimated only when it opens, and its end when it closes. So rows that have
been written are painted afresh from the events on record, which can be done twice without harm.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rrdwrap.columns import Floats
from rrdwrap.events.event import Event, Severity, rank
from rrdwrap.rrd import Archive
from rrdwrap.rrd.writer import RrdWriter
from rrdwrap.tracks.design import SEVERITY_SOURCE


class Levels(NamedTuple):
    """What the two data sources hold in one row."""

    alert: int = 0
    severity: int = 0


def levels_of(kind: str, severity: Severity) -> Levels:
    return Levels(int(kind in ("drop", "rise")), rank(severity) + 1)


def paint(track: RrdWriter, events: Sequence[Event], since: int) -> None:
    """`events` are all of the series' that end after the start of the row that holds `since`."""
    names = track.header.names
    columns = [names.index(name) for name in ("alert", SEVERITY_SOURCE) if name in names]
    step = track.header.step
    spans = [(*_rows(event, track), levels_of(event.kind, event.severity)) for event in events]
    for archive in track.header.archives:
        times, rows = track.fetch(archive, since)
        if not len(times):
            continue
        first = int(times[0]) // step - archive.steps + 1
        fine = np.zeros((len(times) * archive.steps, 2))
        for begin, stop, levels in spans:
            part = fine[max(0, begin - first) : max(0, stop - first)]
            np.maximum(part, levels, out=part)
        parts = fine.reshape(len(times), archive.steps, 2)[:, :, : len(columns)]
        wanted = parts.max(axis=1) if archive.function == "MAX" else parts.mean(axis=1)
        _store(track, archive, int(times[0]), rows, columns, wanted)


def longest_row(track: RrdWriter) -> int:
    return max(archive.resolution for archive in track.header.archives)


def _rows(event: Event, track: RrdWriter) -> tuple[int, int]:
    """Its first row and the one after its last, counted from 1970."""
    step, newest = track.header.step, track.last_update // track.header.step
    # A file that stopped still had a value at its last update.
    begin = event.start // step + 1 if event.kind == "stale" else -(-event.start // step)
    if event.end is None:
        return begin, newest + 1
    # The newest row says whether an event is open, so one that has closed stops short of it.
    return begin, min(newest, max(begin + (event.kind != "stale"), -(-event.end // step)))


def _store(
    track: RrdWriter, archive: Archive, first: int, rows: Floats, columns: list[int], wanted: Floats
) -> None:
    """Rows that were never written stay unknown."""
    changed = np.flatnonzero(~np.isnan(rows[:, 0]) & (rows[:, columns] != wanted).any(axis=1))
    if len(changed):
        rows[changed[:, None], columns] = wanted[changed]
        begin, stop = changed[0], changed[-1] + 1
        track.put(archive, first + int(begin) * archive.resolution, rows[begin:stop])
