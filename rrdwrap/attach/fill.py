"""Copies alerts and scores from tracks into the attached columns of a poller's file."""

import os
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from rrdwrap.attach.place import located
from rrdwrap.columns import Floats
from rrdwrap.outputs.tracks import track_path
from rrdwrap.rrd import Archive, Rrd, open_rrd
from rrdwrap.rrd.cells import CellWriter
from rrdwrap.rrd.marker import ROLES
from rrdwrap.rrd.model import MEASURED_FUNCTIONS
from rrdwrap.rrd.reshape import is_native

Times = NDArray[np.int64]


def fill_cells(path: str, state_dir: str, done: int | None = None) -> list[str]:
    """Bring a file's attached columns level with its tracks. Returns the sources that have none.

    Rows after `done`, the file's last update at the last run that finished, are written anew.
    Earlier cells are only filled where they are empty. Raises FileError.
    """
    untracked = []
    with located(path) as place, CellWriter(place.name, place.folder) as file:
        # In the middle of an update, the rings and the clock disagree. The next run catches up.
        writable = is_native(file.layout) and not file.is_being_written()
        for ds, columns in file.header.attachments.items():
            if not os.path.exists(name := track_path(state_dir, path, ds)):
                untracked.append(ds)
            elif writable:
                with open_rrd(name) as track:
                    _fill_series(file, columns, track, done)
    return untracked


def _fill_series(file: CellWriter, columns: dict[str, int], track: Rrd, done: int | None) -> None:
    # Alerts are never unknown in a track, so they go last and show how far the work has come.
    roles = [role for role in reversed(ROLES) if role in columns]
    ours, theirs = [columns[role] for role in roles], [track.column(role) for role in roles]
    until, step = min(track.last_update, file.last_update), track.header.step
    settled = until if done is None else min(until, done - done % step)
    whole, recent = _Peaks(track, 0), _Peaks(track, settled - _longest_row(file))
    for archive in file.header.archives:
        if archive.function not in MEASURED_FUNCTIONS:
            continue
        peaks, last_settled = recent, settled - settled % archive.resolution
        times, cells = file.fetch(archive, last_settled, until)
        if not len(times):
            continue
        hole = times[0] > settled or (
            np.isnan(cells[0, ours[-1]])
            and not np.isnan(peaks.of(archive, times[:1])[0, theirs[-1]])
        )
        if hole or done is None:
            peaks, (times, cells) = whole, file.fetch(archive, None, until)
        elif times[-1] <= settled:
            continue
        wanted, cells = peaks.of(archive, times)[:, theirs], cells[:, ours]
        empty = np.isnan(cells)
        due = np.where(empty, ~np.isnan(wanted), (times > settled)[:, None] & (cells != wanted))
        for index, column in enumerate(ours):
            if due[:, index].any():
                file.put(archive, column, times[due[:, index]], wanted[due[:, index], index])


def _longest_row(rrd: Rrd) -> int:
    return max(archive.resolution for archive in rrd.header.archives)


class _Peaks:
    """A track from `since` on. Each time comes from the finest archive of peaks that holds it."""

    def __init__(self, track: Rrd, since: int) -> None:
        self._track, self._since = track, since

    def of(self, archive: Archive, times: Times) -> Floats:
        """The highest values within each of these rows of another file."""
        starts, ends, values = self._pieces
        first = np.searchsorted(ends, times - archive.resolution, "right")
        stop = np.searchsorted(starts, times, "left")
        peaks = np.fmax.reduceat(values, np.column_stack((first, stop)).ravel())[::2]
        return np.where((first < stop)[:, None], peaks, np.nan)

    @cached_property
    def _pieces(self) -> tuple[Times, Times, Floats]:
        track, edge = self._track, self._track.last_update
        starts, ends = [], []
        values = [np.full((1, len(track.header.names)), np.nan)]  # reduceat needs a row to stop at
        for archive in sorted(track.header.archives, key=lambda archive: archive.resolution):
            if archive.steps == 1 or (archive.function == "MAX" and edge > self._since):
                rows = track.fetch(archive, self._since, edge + archive.resolution - 1)
                starts.append(rows.times - archive.resolution)
                ends.append(np.minimum(rows.times, edge))
                values.append(rows.values)
                edge = min(edge, track.first_row(archive) - archive.resolution)
        return np.concatenate(starts[::-1]), np.concatenate(ends[::-1]), np.vstack(values[::-1])
