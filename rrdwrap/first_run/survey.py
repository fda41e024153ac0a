"""Looks at a host's RRD files, and works out what watching them takes."""

import glob
import os
import pwd
import shutil
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from rrdwrap.analysis.follower import Feed
from rrdwrap.config import Config, Treatment
from rrdwrap.detector.registry import VERDICT
from rrdwrap.errors import FileError
from rrdwrap.files.names import os_path
from rrdwrap.schedule.command import checked_sources
from rrdwrap.sources.finding import TRACK_SOURCES, find_sources, is_track, open_source
from rrdwrap.systems import load_preset, preset_names
from rrdwrap.tracks.track import ARCHIVES
from rrdwrap.workers.pool import Progress

OTHER = "Other RRD files"
_CACHED_FILES = "/var/lib/rrdcached/db"
_BLOCK = 4096
# RRDtool's header, for each data source and for each of its archives.
_HEADER_BYTES, _HEADER_BYTES_PER_ARCHIVE = 232, 80


@dataclass
class Survey:
    """The counters are by system."""

    sources: list[str]
    systems: Counter[str] = field(default_factory=Counter)
    watched: Counter[str] = field(default_factory=Counter)
    skipped: Counter[str] = field(default_factory=Counter)
    errors: list[FileError] = field(default_factory=list)
    track_bytes: int = 0
    state_bytes: int = 0
    free_bytes: int = 0
    owner: str = ""
    """The user who owns the files, unless it is root."""
    socket: str = ""
    """Where rrdcached may be listening. Nothing connects to it."""


def usual_places() -> tuple[list[str], list[str]]:
    """The folders and rrdcached sockets that the presets name, and that exist."""
    presets = [load_preset(name) for name in preset_names()]
    patterns = [*(folder for preset in presets for folder in preset.folders), _CACHED_FILES]
    sockets = [path for preset in presets for path in preset.sockets if Path(path).is_socket()]
    return [folder for pattern in patterns for folder in sorted(glob.glob(pattern))], sockets


def survey_host(paths: Sequence[str], config: Config, progress: Progress | None = None) -> Survey:
    """Read every file's header. Without paths, look in the usual places."""
    folders, sockets = ([], []) if paths else usual_places()
    survey = Survey([], socket="" if config.daemon else next(iter(sockets), ""))
    files: dict[object, str] = {}
    for source in checked_sources(paths, config) if paths else folders:
        found = find_sources([source], config)
        survey.errors += found.errors
        new = {_identity(path): path for path in found.files}
        if paths or new.keys() - files.keys():
            survey.sources.append(source)
            files = new | files
    for done, path in enumerate(files.values(), 1):
        try:
            _count(path, config, survey)
        except FileError as error:
            survey.errors.append(error)
        if progress:
            progress(done, len(files))
    with suppress(OSError, KeyError, StopIteration):
        user = os.stat(os_path(next(iter(files.values())))).st_uid
        survey.owner = pwd.getpwuid(user).pw_name if user else ""
    state = Path(config.state_folder())
    survey.free_bytes = shutil.disk_usage(
        next(filter(os.path.exists, (state, *state.parents)))
    ).free
    return survey


def _identity(path: str) -> object:
    """The usual folders include links to each other."""
    try:
        status = os.stat(os_path(path))
    except OSError:
        return path
    return status.st_dev, status.st_ino


def _count(path: str, config: Config, survey: Survey) -> None:
    with open_source(path, config) as rrd:
        if is_track(rrd.header):
            return
        system, plan = config.system_of(rrd) or OTHER, config.plan(rrd)
        models = [Feed(rrd, watch).model for watch in plan if not watch.skip]
    survey.systems[system] += 1
    survey.watched[system] += len(models)
    survey.skipped[system] += len(plan) - len(models)
    survey.state_bytes += sum(model.new_state().nbytes for model in models)
    tracks = [_track_bytes(model.treatment) for model in models if model.treatment.tracks]
    survey.track_bytes += sum(tracks) + _BLOCK * bool(tracks)  # a folder for each file


def _track_bytes(treatment: Treatment) -> int:
    columns = len(TRACK_SOURCES) + sum(name != VERDICT for name in treatment.detectors)
    column = _HEADER_BYTES + sum(8 * rows + _HEADER_BYTES_PER_ARCHIVE for *_, rows in ARCHIVES)
    return -(-columns * column // _BLOCK) * _BLOCK
