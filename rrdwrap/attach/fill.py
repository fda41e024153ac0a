"""Copies alerts and scores from tracks into the attached columns of a poller's file."""

import math
import os
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from rrdwrap.columns import Floats
from rrdwrap.files.safe import located
from rrdwrap.rrd import Archive, Rrd, open_rrd
from rrdwrap.rrd.cells import CellWriter
from rrdwrap.rrd.marker import ROLES
from rrdwrap.rrd.model import MEASURED_FUNCTIONS
from rrdwrap.sources.finding import is_track
from rrdwrap.tracks.track import track_path

Times = NDArray[np.int64]


def fill_cells(path: str, state_dir: str, done: int | None = None) -> list[str]:
    """Bring a file's attached columns level with its tracks. Returns the sources that have none.

    Rows after `done`, the file's last update at the last run that finished, are written anew.
    Earlier cells are only filled where they are empty. Raises FileError.
    """
    untracked = []
    with located(path) as place, CellWriter(place.name, place.folder) as file:
        if not file.is_writable():  # the next run catches up
            return []
        for ds, columns in file.header.attachments.items():
            if not os.path.exists(name := track_path(state_dir, path, ds)):
                untracked.append(ds)
                continue
            with open_rrd(name) as track:
                if is_track(track.header):
                    _fill_series(file, columns, track, done)
    return untracked


def _fill_series(file: CellWriter, columns: dict[str, int], track: Rrd, done: int | None) -> None:
    # Alerts are never unknown in a track, so they go last and show how far the work has come.
    roles = [role for role in reversed(ROLES) if role in columns]
    ours = [columns[role] for role in roles]
    until, step = min(track.last_update, file.last_update), track.header.step
    settled = until if done is None else min(until, done - done % step)
    archives = [a for a in file.header.archives if a.function in MEASURED_FUNCTIONS]
    longest_row = max((archive.resolution for archive in archives), default=0)
    whole, recent = _Peaks(track, roles, 0), _Peaks(track, roles, settled - 2 * longest_row)
    for archive in archives:
        # If the last row that should have been filled is, so are all before it.
        peaks, anchor = recent, settled - settled % archive.resolution
        times, cells = file.fetch(archive, anchor, until)
        if not len(times):
            continue
        if (
            done is None
            or times[0] != anchor
            or (math.isnan(cells[0, ours[-1]]) and not math.isnan(recent.of(archive, times)[0, -1]))
        ):
            peaks, (times, cells) = whole, file.fetch(archive, None, until)
        elif len(times) == 1:
            continue
        wanted, cells = peaks.of(archive, times), cells[:, ours]
        changed = (times > settled)[:, None] & (cells != wanted)
        due = np.where(np.isnan(cells), wanted == wanted, changed)
        for column, rows, values in zip(ours, due.T, wanted.T, strict=True):
            if np.count_nonzero(rows):
                file.put(archive, column, times[rows], values[rows])


class _Peaks:
    """Some columns of a track from `since` on, each time from the finest archive of peaks."""

    def __init__(self, track: Rrd, names: list[str], since: int) -> None:
        self._track, self._since = track, since
        self._columns = [track.column(name) for name in names]
        self._answers: dict[tuple[int, int, int], Floats] = {}

    def of(self, archive: Archive, times: Times) -> Floats:
        """The highest values within each of these consecutive rows of another file."""
        key = archive.resolution, int(times[0]), len(times)  # MIN and MAX ask as AVERAGE did
        if key not in self._answers:
            self._answers[key] = self._highest(archive.resolution, times)
        return self._answers[key]

    def _highest(self, resolution: int, times: Times) -> Floats:
        starts, ends, values = self._pieces
        first = np.searchsorted(ends, times - resolution, "right")
        stop = np.searchsorted(starts, times, "left")
        peaks = np.fmax.reduceat(values, np.column_stack((first, stop)).ravel())[::2]
        return np.where((first < stop)[:, None], peaks, np.nan)

    @cached_property
    def _pieces(self) -> tuple[Times, Times, Floats]:
        track, edge = self._track, self._track.last_update
        starts, ends = [], []
        values = [np.full((1, len(self._columns)), np.nan)]  # reduceat needs a row to stop at
        for archive in sorted(track.header.archives, key=lambda archive: archive.resolution):
            if archive.steps == 1 or (archive.function == "MAX" and edge > self._since):
                rows = track.fetch(archive, self._since, edge + archive.resolution - 1)
                starts.append(rows.times - archive.resolution)
                ends.append(np.minimum(rows.times, edge))
                values.append(rows.values[:, self._columns])
                edge = min(edge, track.first_row(archive) - archive.resolution)
        return np.concatenate(starts[::-1]), np.concatenate(ends[::-1]), np.vstack(values[::-1])
