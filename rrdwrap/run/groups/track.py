"""A group's track: its alert and score, and the squared prediction error with its threshold."""

import os

import numpy as np

from rrdwrap.columns import Floats
from rrdwrap.detector.registry import GROUP_DETECTOR
from rrdwrap.rrd.writer import Design, new_rrd
from rrdwrap.sources.finding import TRACK_SOURCES
from rrdwrap.store import Database
from rrdwrap.store.events import select_events
from rrdwrap.tracks.design import ARCHIVES, TRACK_VERSION, has_our_rings
from rrdwrap.tracks.spans import longest_row, paint
from rrdwrap.tracks.track import existing_track

SOURCES = (*TRACK_SOURCES, "spe")


def group_track_path(state_dir: str, name: str) -> str:
    return os.path.join(state_dir, "tracks", "groups", f"{name}.rrd")


def track_rows(alert: Floats, scores: Floats, typical: float, threshold: float) -> Floats:
    """Rows with the columns of SOURCES. The band is that of `spe`."""
    band = np.tile([typical, 0, threshold], (len(alert), 1))
    return np.column_stack([alert, scores, band, scores * threshold])


def append_group_track(path: str, times: range, rows: Floats) -> None:
    """Store the rows that are newer than the track. A missing or damaged one starts afresh."""
    if old := existing_track(path):
        with old:
            fits = (old.header.step, old.header.names) == (times.step, SOURCES)
            if fits and has_our_rings(old.layout) and old.last_update <= times[-1]:
                old.append(times.start, rows)
                return
    with new_rrd(path, Design(times.step, SOURCES, ARCHIVES, TRACK_VERSION), 0) as writer:
        writer.append(times.start, rows)


def paint_group_track(database: Database, path: str, name: str, since: int) -> None:
    """Have `alert` cover the group's events from their start to their end."""
    if track := existing_track(path):
        with track:
            condition = 'detector = ? AND ("end" IS NULL OR "end" > ?)'
            events = select_events(database, condition, GROUP_DETECTOR, since - longest_row(track))
            paint(track, [event for event in events if event.evidence.get("group") == name], since)
