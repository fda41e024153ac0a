"""Tracks: an RRD file for each series, holding its alerts, scores and expected band."""

import os
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from typing import Self

import numpy as np

from rrdwrap.analysis.follower import Feed, Findings
from rrdwrap.analysis.model import Model
from rrdwrap.columns import TIME, Floats
from rrdwrap.errors import FileError
from rrdwrap.events.tracker import HIGHEST_SCORE
from rrdwrap.files.names import os_path
from rrdwrap.files.safe import located
from rrdwrap.rrd.reader import RrdFile, open_descriptor
from rrdwrap.rrd.writer import RrdWriter, new_rrd
from rrdwrap.sources.finding import is_track
from rrdwrap.tracks.design import (
    SEVERITY_SOURCE,
    TRACK_VERSION,
    archives_of,
    design_for,
    first_archives,
    fits,
    has_our_rings,
    own_lanes,
)
from rrdwrap.tracks.loops.rows import track_rows
from rrdwrap.tracks.spans import Levels, levels_of

# More rows than this could overwrite some that a second attempt, after a kill, still needs.
MOST_ROWS_IN_PLACE = 256
_FLAGS = os.O_RDWR | os.O_NOFOLLOW
_NOT_KEPT = (
    "was given archives that were not kept. A track has at least the archives of a detail's "
    "track, and only AVERAGE and MAX ones of up to 600 steps can be added."
)


def track_path(state_dir: str, file: str, ds: str) -> str:
    """The tree under `tracks` mirrors the sources', with a folder for each file."""
    folder = file[:-4] if file.endswith(".rrd") else f"{file}_"
    return f"{state_dir}/tracks/{os_path(folder).lstrip('/')}/{ds}.rrd"


def tracks_stamp(state_dir: str, file: str, sources: Iterable[str]) -> int:
    """A number that changes when one of a file's tracks is changed or deleted."""
    stamp = 0
    for ds in sources:
        try:
            status = os.lstat(track_path(state_dir, file, ds))
        except OSError:
            continue
        stamp += _stamp(status.st_mtime_ns, status.st_size)
    return stamp


def _stamp(modified: int, size: int) -> int:
    """Small enough that those of the widest file add up to one of SQLite's integers."""
    return (modified + size) % (1 << 48)


def remove_track(path: str) -> None:
    """Remove it if it is there, and its folder with the last one."""
    with suppress(FileError), located(path, follow=False) as track:
        os.unlink(track.name, dir_fd=track.folder)
    with suppress(FileError), located(os.path.dirname(path), follow=False) as outer:
        os.rmdir(outer.name, dir_fd=outer.folder)


def move_track(path: str, target: str) -> None:
    """Move it if it is there. Raises FileError."""
    if os.path.lexists(path):
        with (
            located(path, follow=False) as old,
            located(target, follow=False, make_folders=True) as new,
        ):
            os.replace(old.name, new.name, src_dir_fd=old.folder, dst_dir_fd=new.folder)
        remove_track(path)


class Track:
    """An open track. Use it in a `with` statement."""

    def __init__(self, writer: RrdWriter, model: Model, is_new: bool = False) -> None:
        self.writer, self.is_new = writer, is_new
        self.note = ""
        self._lanes = model.alerting_lanes, own_lanes(model), HIGHEST_SCORE

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *details: object) -> None:
        self.writer.close()

    def append(self, findings: Findings, levels: Levels, lag: int) -> None:
        """Store the rows that are newer than the track."""
        if len(samples := findings.samples):
            rows = track_rows(findings.lanes, *self._lanes, *levels)
            self.writer.append_bytes(int(samples.item(0, TIME)), rows, lag)

    def stamp(self) -> int:
        """Its share of `tracks_stamp`."""
        return _stamp(self.writer.modified(), self.writer.layout.file_bytes)


class TrackExtender:
    """Appends to one track after another, with one writer for all that are made alike."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self._writer: RrdWriter | None = None
        self._calm = model.alerting_lanes, own_lanes(model), HIGHEST_SCORE, *Levels()

    def calm_rows(self, lanes: Floats) -> bytes:
        """Those of a series with no event open."""
        return track_rows(lanes, *self._calm)

    def extend(self, path: str, cursor: int, rows: bytes, lag: int) -> int | None:
        """Append to a sound track that ends at the cursor, and return its stamp. Otherwise None."""
        try:
            if (stamp := self._extend_alike(path, cursor, rows, lag)) is not None:
                return stamp
            with RrdWriter(path) as writer:
                if fits(writer.layout, self._model):
                    self._writer = writer
            return self._extend_alike(path, cursor, rows, lag)
        except (OSError, FileError):
            return None

    def _extend_alike(self, path: str, cursor: int, rows: bytes, lag: int) -> int | None:
        if not (writer := self._writer):
            return None
        modified = writer.append_to(open_descriptor(path, _FLAGS), cursor, rows, lag)
        return None if modified is None else _stamp(modified, writer.layout.file_bytes)


def existing_track(path: str) -> RrdWriter | None:
    """None if it is missing or damaged. Raises FileError if its format is newer than ours."""
    try:
        track = RrdWriter(path)
    except FileError:
        return None
    if track.layout.mark > TRACK_VERSION:
        track.close()
        cause = f"its format {track.layout.mark} is newer than this rrdwrap's {TRACK_VERSION}"
        raise FileError(path, cause, "Upgrade rrdwrap, or delete the track")
    return track


def open_track(path: str, feed: Feed, last: int) -> AbstractContextManager[Track]:
    """Open a track that is to reach `last`. A missing or damaged one starts empty."""
    old, model = existing_track(path), feed.model
    if old:
        behind = last - old.last_update
        if 0 <= behind <= MOST_ROWS_IN_PLACE * model.step and fits(old.layout, model):
            return Track(old, model)
        old.close()
        if old.header.step != model.step or not is_track(old.header):
            old = None
    return _new_track(path, feed, last, old)


@contextmanager
def _new_track(path: str, feed: Feed, last: int, old: RrdFile | None) -> Iterator[Track]:
    design = design_for(feed.model, old.header if old else None, first_archives(feed.watch))
    with new_rrd(path, design, 0) as writer:
        track = Track(writer, feed.model, is_new=True)
        if old:
            with suppress(FileError):
                _carry_over(path, writer, last)
            if set(archives_of(old.header)) != set(design.archives):
                track.note = f"{path} {_NOT_KEPT}"
        yield track


def _carry_over(path: str, new: RrdWriter, last: int) -> None:
    """Copy the rows up to `last` from a track that may have other data sources or sizes."""
    with RrdWriter(path) as ours, RrdFile(path) as rearranged:
        old = ours if has_our_rings(ours.layout) else rearranged
        end = min(old.last_update - old.last_update % old.header.step, last)
        shared = [name for name in new.header.names if name in old.header.names]
        targets = {(archive.function, archive.steps): archive for archive in new.header.archives}
        for archive in old.header.archives:
            if target := targets.get((archive.function, archive.steps)):
                times, values = old.fetch(archive, end - target.rows * target.resolution + 1, end)
                rows = np.full((len(times), len(new.header.names)), np.nan)
                # Version 1 had no severity, and each of its alerts was sent.
                warning = levels_of("drop", "warning").severity
                rows[:, new.column(SEVERITY_SOURCE)] = warning * values[:, 0]
                for name in shared:
                    rows[:, new.column(name)] = values[:, old.column(name)]
                if len(rows):
                    new.put(target, int(times[0]), rows)
    new.set_last_update(end)
