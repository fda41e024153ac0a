"""Writes an integration's files, and takes them away again. No other file is ever touched."""

import os
import shutil
from collections.abc import Sequence
from contextlib import suppress

from rrdwrap.errors import FileError, RrdwrapError
from rrdwrap.files.safe import located, publish_file
from rrdwrap.integrate.answers import StoredRuns
from rrdwrap.integrate.in_place import has_mark
from rrdwrap.integrate.record import Record, load_record, save_record
from rrdwrap.integrate.refresh import as_bytes, keep_current
from rrdwrap.systems.integrating import Integration, Link, Plan


def install(integration: Integration, place: str, plan: Plan, runs: StoredRuns) -> list[str]:
    """Returns the paths written. Raises RrdwrapError, before writing if a name is taken."""
    paths = _paths(plan)
    for path in paths:
        if os.path.lexists(path) and not _is_ours(path):
            raise FileError(path, "it is there, and rrdwrap did not write it", "Move it away")
    kept = list(integration.kept(place, runs))
    for folder in plan.folders:
        _make_folder(folder)
    record = Record(place, list(plan.folders), paths)
    save_record(runs.state_dir, runs.name, record)
    for text in plan.texts:
        with located(text.path, follow=False, make_folders=_is_in(text.path, runs.folder)) as at:
            publish_file(text.path, as_bytes(text.text))
            if text.executable:
                _set_mode(os.open(at.name, os.O_NOFOLLOW, dir_fd=at.folder))
    for path in plan.handed_over:
        _hand_over(path, os.stat(runs.state_dir))
    for link in plan.links:
        _make_link(link)
    problems = keep_current(kept, record, runs.folder)
    save_record(runs.state_dir, runs.name, record)
    if problems:
        raise problems[0]
    return list(dict.fromkeys([*paths, *record.stamps]))


def remove(integration: Integration, place: str, runs: StoredRuns) -> list[str]:
    """Returns the paths removed. It needs the record or the system's own files, but not both."""
    record = None
    with suppress(FileError):
        record = load_record(runs.state_dir, runs.name)
    paths, folders = (record.paths, record.folders) if record else ([], [])
    try:
        plan = integration.plan(place, runs)
        paths, folders = [*paths, *_paths(plan)], [*folders, *plan.folders]
    except RrdwrapError:
        if not record:
            raise
    removed = [path for path in reversed(paths) if _remove_file(path)]
    for folder in dict.fromkeys(folders):
        removed += _remove_folder(folder)
    if os.path.isdir(runs.folder):
        with located(runs.folder, follow=False) as own:
            shutil.rmtree(own.name, dir_fd=own.folder)
        removed.append(runs.folder)
        with suppress(OSError):  # without it, runs do not look for integrations
            os.rmdir(os.path.dirname(runs.folder))
    return removed


def _paths(plan: Plan) -> list[str]:
    texts, links = (text.path for text in plan.texts), (link.path for link in plan.links)
    return [*texts, *plan.handed_over, *links]


def _is_in(path: str, folder: str) -> bool:
    return path.startswith(f"{folder}/")


def _is_ours(path: str) -> bool:
    try:
        if os.path.islink(path):
            return "/integrations/" in os.readlink(path)
        with open(os.open(path, os.O_RDONLY | os.O_NONBLOCK), "rb") as file:
            return has_mark(file.fileno())
    except OSError:
        return False


def _make_folder(path: str) -> None:
    with located(path, follow=False) as (outer, name):
        with suppress(FileExistsError):
            os.mkdir(name, dir_fd=outer)
        _set_mode(os.open(name, os.O_DIRECTORY | os.O_NOFOLLOW, dir_fd=outer))


def _set_mode(descriptor: int) -> None:
    """Whatever the umask: a poller may stop at what it cannot read."""
    try:
        os.fchmod(descriptor, 0o755)
    finally:
        os.close(descriptor)


def _hand_over(path: str, owner: os.stat_result) -> None:
    publish_file(path, b"")
    if not os.geteuid():
        with located(path, follow=False) as (folder, name):
            os.chown(name, owner.st_uid, owner.st_gid, dir_fd=folder, follow_symlinks=False)


def _make_link(link: Link) -> None:
    with located(link.path, follow=False) as (folder, name):
        with suppress(FileNotFoundError):
            os.unlink(name, dir_fd=folder)
        os.symlink(link.target, name, dir_fd=folder)


def _remove_file(path: str) -> bool:
    if not _is_ours(path):
        return False
    with located(path, follow=False) as (folder, name):
        os.unlink(name, dir_fd=folder)
    return True


def _remove_folder(path: str) -> Sequence[str]:
    """It stays if someone has put a file of their own there."""
    if not os.path.isdir(path):
        return []
    removed = [file for name in os.listdir(path) if _remove_file(file := f"{path}/{name}")]
    with suppress(FileError), located(path, follow=False) as (outer, name):
        os.rmdir(name, dir_fd=outer)
        removed.append(path)
    return removed
