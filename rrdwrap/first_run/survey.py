"""Looks at a host's RRD files, and works out what watching them takes."""

import dataclasses
import glob
import os
import pwd
import shutil
import stat
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from rrdwrap.analysis.follower import Feed
from rrdwrap.config import Config
from rrdwrap.errors import FileError
from rrdwrap.files.names import os_path
from rrdwrap.first_run.cache_daemon import daemon_for
from rrdwrap.first_run.name_sources import survey_names
from rrdwrap.schedule.command import checked_sources
from rrdwrap.sources.finding import NoRrdFiles, find_sources, is_track, open_source
from rrdwrap.systems import load_preset, preset_names
from rrdwrap.tracks.design import track_bytes, why_no_track
from rrdwrap.workers.pool import Progress

OTHER = "Other RRD files"
_CACHED_FILES = "/var/lib/rrdcached/db"
_OWN_USER = "rrdwrap"
_BLOCK = 4096


@dataclass
class Survey:
    """The counters are by system."""

    config: Config
    """With the sources, the daemon and the name sources that were found."""
    learned: list[str]
    """Sentences about the names."""
    name_tables: str
    systems: Counter[str] = field(default_factory=Counter)
    watched: Counter[str] = field(default_factory=Counter)
    skipped: Counter[str] = field(default_factory=Counter)
    errors: list[FileError] = field(default_factory=list)
    track_bytes: int = 0
    state_bytes: int = 0
    free_bytes: int = 0
    last_update: int = 0
    user: str | None = None
    """Who should run the job, if not the caller."""
    socket: str = ""
    """Where rrdcached may be listening. Nothing connects to it."""


def usual_places() -> tuple[list[str], list[str]]:
    """The folders and rrdcached sockets that the presets name, and that exist."""
    presets = [load_preset(name) for name in preset_names()]
    patterns = [*(folder for preset in presets for folder in preset.folders), _CACHED_FILES]
    sockets = [path for preset in presets for path in preset.sockets if Path(path).is_socket()]
    return [folder for pattern in patterns for folder in sorted(glob.glob(pattern))], sockets


def survey_host(paths: Sequence[str], config: Config, progress: Progress | None = None) -> Survey:
    """Read every file's header, and its system's names. Without paths, look in the usual places."""
    folders, sockets = ([], []) if paths else usual_places()
    places = checked_sources(paths, config) if paths else folders
    sources, files, errors = _find(places, config)
    if not paths:
        errors = [error for error in errors if not isinstance(error, NoRrdFiles)]
    config = dataclasses.replace(config, sources=tuple(places if paths else sources))
    names = survey_names(files, config)
    survey = Survey(names.config, names.learned, names.tables, errors=errors)
    for done, path in enumerate(files, 1):
        try:
            _count(path, survey)
        except FileError as error:
            survey.errors.append(error)
        if progress:
            progress(done, len(files))
    daemon = config.daemon or daemon_for(sources)
    survey.socket = "" if daemon else next(iter(sockets), "")
    survey.user = _job_user(files)
    # Spelled out for root, since the usual folder of the job's user is another.
    state_dir = config.state_folder() if config.state_dir or not os.geteuid() else None
    survey.config = dataclasses.replace(survey.config, daemon=daemon, state_dir=state_dir)
    state = Path(config.state_folder())
    nearest = next(filter(os.path.exists, (state, *state.parents)))
    survey.free_bytes = shutil.disk_usage(nearest).free
    return survey


def _find(places: Sequence[str], config: Config) -> tuple[list[str], list[str], list[FileError]]:
    """The places that add a file, the files, and what could not be searched."""
    sources, errors = [], []
    files: dict[object, str] = {}
    for place in places:
        found = find_sources([place], config)
        errors += found.errors
        new = {_identity(path): path for path in found.files}
        if new.keys() - files.keys():
            sources.append(place)
            files = new | files
    return sources, list(files.values()), errors


def _job_user(files: Sequence[str]) -> str | None:
    """For root to choose: the files' owner, or else someone less than root who can read them."""
    if os.geteuid():
        return None
    paths = [Path(os_path(file)) for file in files]
    with suppress(OSError, KeyError):
        statuses = [path.stat() for path in paths]
        owners = {status.st_uid for status in statuses}
        folders = {
            folder
            for parent in {path.parent for path in paths}
            for folder in (parent, *parent.parents)
        }
        if len(owners) == 1 and owners != {0}:
            return pwd.getpwuid(owners.pop()).pw_name
        if all(status.st_mode & stat.S_IROTH for status in statuses) and all(
            folder.stat().st_mode & stat.S_IXOTH for folder in folders
        ):
            return pwd.getpwnam(_OWN_USER).pw_name
    return None


def _identity(path: str) -> object:
    """The usual folders include links to each other."""
    try:
        status = os.stat(os_path(path))
    except OSError:
        return path
    return status.st_dev, status.st_ino


def _count(path: str, survey: Survey) -> None:
    config = survey.config
    with open_source(path, config) as rrd:
        if is_track(rrd.header):
            return
        system, plan = config.system_of(rrd) or OTHER, config.plan(rrd)
        models = [(watch, Feed(rrd, watch).model) for watch in plan if not watch.skip]
        survey.last_update = max(survey.last_update, rrd.last_update)
    survey.systems[system] += 1
    survey.watched[system] += len(models)
    survey.skipped[system] += len(plan) - len(models)
    survey.state_bytes += sum(model.new_state().nbytes for _, model in models)
    tracks = [track_bytes(model) for watch, model in models if not why_no_track(watch)]
    survey.track_bytes += sum(tracks) + _BLOCK * bool(tracks)  # a folder for each file
