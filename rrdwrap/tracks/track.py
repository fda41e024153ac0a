"""Tracks: an RRD file for each series, holding its alerts, scores and expected band."""

import os
import re
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from functools import lru_cache
from typing import Self

import numpy as np

from rrdwrap.analysis.follower import Findings
from rrdwrap.analysis.loops.lanes import track_rows
from rrdwrap.analysis.model import Model
from rrdwrap.columns import TIME
from rrdwrap.detector.registry import VERDICT
from rrdwrap.errors import FileError
from rrdwrap.events.tracker import HIGHEST_SCORE
from rrdwrap.files.names import os_path
from rrdwrap.files.safe import located
from rrdwrap.rrd.layout import Layout
from rrdwrap.rrd.reader import RrdFile
from rrdwrap.rrd.writer import Design, RrdWriter, new_rrd
from rrdwrap.sources.finding import TRACK_SOURCES, is_track

TRACK_VERSION = 1
# MAX keeps a brief alert visible in coarse rows, and AVERAGE keeps the band true. At five minutes
# they reach back 2 days, a week, a month and 400 days, in under 160 KiB with the default detectors.
ARCHIVES = (
    ("AVERAGE", 1, 600),
    ("AVERAGE", 6, 336),
    ("MAX", 6, 336),
    ("AVERAGE", 24, 372),
    ("MAX", 24, 372),
    ("MAX", 288, 400),
)
# More rows than this could overwrite some that a second attempt, after a kill, still needs.
MOST_ROWS_IN_PLACE = 256


def track_path(state_dir: str, file: str, ds: str) -> str:
    """The tree under `tracks` mirrors the sources', with a folder for each file."""
    folder = file[:-4] if file.endswith(".rrd") else f"{file}_"
    return f"{state_dir}/tracks/{os_path(folder).lstrip('/')}/{ds}.rrd"


def tracks_stamp(state_dir: str, file: str, sources: Iterable[str]) -> int:
    """A number that changes when one of a file's tracks is changed or deleted."""
    stamp = 0
    for ds in sources:
        try:
            stamp += _stamp(os.lstat(track_path(state_dir, file, ds)))
        except OSError:
            continue
    return stamp


def _stamp(status: os.stat_result) -> int:
    """Small enough that those of the widest file add up to one of SQLite's integers."""
    return (status.st_mtime_ns + status.st_size) % (1 << 48)


def remove_track(path: str) -> None:
    """Remove it if it is there, and its folder with the last one."""
    with suppress(FileError), located(path, follow=False) as track:
        os.unlink(track.name, dir_fd=track.folder)
    with suppress(FileError), located(os.path.dirname(path), follow=False) as outer:
        os.rmdir(outer.name, dir_fd=outer.folder)


def score_source(detector: str) -> str:
    """The data source that holds a detector's score."""
    return re.sub(r"[^A-Za-z0-9_-]", "_", detector)[:19]


class Track:
    """An open track. Use it in a `with` statement."""

    def __init__(self, writer: RrdWriter, model: Model) -> None:
        self._writer, self._model = writer, model

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *details: object) -> None:
        self._writer.close()

    @property
    def last_update(self) -> int:
        return self._writer.last_update

    def append(self, findings: Findings) -> None:
        """Store the rows that are newer than the track."""
        samples, lanes, alert = findings
        if len(samples):
            alerting, own = self._model.alerting_lanes, _own_lanes(self._model)
            rows = track_rows(lanes, alert, alerting, own, HIGHEST_SCORE)
            self._writer.append(int(samples.item(0, TIME)), rows)

    def stamp(self) -> int:
        """Its share of `tracks_stamp`."""
        return _stamp(os.fstat(self._writer.descriptor))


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


def open_track(path: str, model: Model, last: int) -> AbstractContextManager[Track]:
    """Open a track that is to reach `last`. A missing or damaged one starts empty."""
    old = existing_track(path)
    if old:
        behind = last - old.last_update
        if 0 <= behind <= MOST_ROWS_IN_PLACE * model.step and _fits(old.layout, model):
            return Track(old, model)
        old.close()
    return _new_track(path, model, last, old)


def extend_track(path: str, model: Model, cursor: int, findings: Findings) -> int | None:
    """Append to a sound track that ends at the cursor, and return its stamp. Otherwise None."""
    try:
        with Track(writer := RrdWriter(path), model) as track:
            if writer.last_update == cursor and _fits(writer.layout, model):
                track.append(findings)
                return track.stamp()
    except FileError:
        pass
    return None


@contextmanager
def _new_track(path: str, model: Model, last: int, old: RrdFile | None) -> Iterator[Track]:
    with new_rrd(path, _design(model), 0) as writer:
        if old and old.header.step == model.step and is_track(old.header):
            with suppress(FileError):
                _carry_over(path, writer, last)
        yield Track(writer, model)


@lru_cache(maxsize=256)
def _own_lanes(model: Model) -> list[int]:
    """The verdict's score is `score`, and each other detector's goes by its name."""
    wanted = model.treatment.track_scores
    return [
        lane
        for lane, name in enumerate(model.treatment.detectors)
        if name != VERDICT and (wanted is None or name in wanted)
    ]


@lru_cache(maxsize=256)
def _design(model: Model) -> Design:
    names = [score_source(model.lanes[lane]) for lane in _own_lanes(model)]
    return Design(model.step, (*TRACK_SOURCES, *names), ARCHIVES, TRACK_VERSION)


@lru_cache(maxsize=256)
def _fits(layout: Layout, model: Model) -> bool:
    header = layout.header
    archives = tuple((archive.function, archive.steps, archive.rows) for archive in header.archives)
    return Design(header.step, header.names, archives, layout.mark) == _design(model)


def _carry_over(path: str, new: RrdWriter, last: int) -> None:
    """Copy the rows up to `last` from a track that may have other data sources or sizes."""
    with RrdWriter(path) as ours, RrdFile(path) as restored:
        # `rrdtool restore` drops the mark, and starts the rings anywhere.
        old = ours if ours.layout.mark and _same_rings(ours, new) else restored
        end = min(old.last_update - old.last_update % old.header.step, last)
        shared = [name for name in new.header.names if name in old.header.names]
        targets = {(archive.function, archive.steps): archive for archive in new.header.archives}
        for archive in old.header.archives:
            if target := targets.get((archive.function, archive.steps)):
                times, values = old.fetch(archive, end - target.rows * target.resolution + 1, end)
                rows = np.full((len(times), len(new.header.names)), np.nan)
                for name in shared:
                    rows[:, new.column(name)] = values[:, old.column(name)]
                if len(rows):
                    new.put(target, int(times[0]), rows)
    new.set_last_update(end)


def _same_rings(old: RrdFile, new: RrdFile) -> bool:
    return [a.rows for a in old.header.archives] == [a.rows for a in new.header.archives]
