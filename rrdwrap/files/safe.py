"""File access that is safe for root among other users' files.

Root follows only the links that no other user can have planted, and gives what it creates to the
owner of the folder. For anyone else these are the ordinary calls.
"""

import errno
import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import NamedTuple

from rrdwrap.errors import FileError
from rrdwrap.files.loops.opening import open_without_links
from rrdwrap.files.names import os_path

DRAFT_SUFFIX = ".new"
_MOST_LINKS = 40
_PAGE_BYTES = 4096
_STEP = os.O_PATH | os.O_NOFOLLOW


class Place(NamedTuple):
    """An open folder, and a name in it."""

    folder: int
    name: str


@contextmanager
def located(path: str, *, follow: bool = True, make_folders: bool = False) -> Iterator[Place]:
    """Walk a path a name at a time. Errors in the block become FileError for `path`.

    With `follow`, the place is not a link. Without, the last name is left as it is.
    """
    try:
        place = _walk(path, follow, make_folders)
        try:
            yield place
        finally:
            os.close(place.folder)
    except OSError as error:
        raise FileError.from_os_error(path, error) from None
    except FileError as error:
        if os.path.isabs(error.path):
            raise
        raise FileError(path, error.cause, error.remedy) from None


def open_existing(path: str, flags: int) -> int:
    """Like os.open, which see for OSError. A planted link raises FileError."""
    if os.geteuid():
        return os.open(path, flags)
    # One call settles the usual case, a path without links.
    descriptor: int = open_without_links(path, flags)
    if descriptor >= 0:
        return descriptor
    folder, name = _walk(path, not flags & os.O_NOFOLLOW, False)
    try:
        return os.open(name, flags | os.O_NOFOLLOW, dir_fd=folder)
    finally:
        os.close(folder)


def create(place: Place, flags: int) -> int:
    """Open a new file. Raises FileExistsError if the name is taken, even by a link."""
    descriptor = os.open(place.name, flags | os.O_CREAT | os.O_EXCL, 0o644, dir_fd=place.folder)
    _hand_over(descriptor, place.folder)
    return descriptor


def open_own(path: str, flags: int) -> int:
    """Open a regular file of ours, making it and its folders if need be. Raises FileError."""
    with located(path, follow=False, make_folders=True) as place:
        with suppress(FileExistsError):
            return create(place, flags)
        descriptor = os.open(place.name, flags | os.O_NOFOLLOW | os.O_NONBLOCK, dir_fd=place.folder)
        if not stat.S_ISREG(os.fstat(descriptor).st_mode):
            os.close(descriptor)
            raise FileError(path, "this is not a regular file", "Remove it")
        return descriptor


@contextmanager
def drafted(path: str, data: bytes) -> Iterator[Place]:
    """Write a draft, which takes the place of `path` if the block ends well. Raises FileError."""
    with located(path, follow=False, make_folders=True) as (folder, name):
        draft = Place(folder, name + DRAFT_SUFFIX)
        with _replacing(draft, name, data):
            yield draft


def publish_file(path: str, data: bytes) -> None:
    """Replace a file that anyone may read in one step, in a folder that exists."""
    with located(path, follow=False) as (folder, name):
        draft = f".{name}.{os.getpid()}.tmp"
        with _replacing(Place(folder, draft), name, data, 0o644):
            pass


def remove_drafts(top: str) -> None:
    """Remove what killed writers have left in a tree."""
    with suppress(FileError), located(top) as place:
        for _, _, names, folder in os.fwalk(place.name, dir_fd=place.folder):
            for name in names:
                if name.endswith(DRAFT_SUFFIX):
                    os.unlink(name, dir_fd=folder)


@contextmanager
def _replacing(draft: Place, name: str, data: bytes, mode: int | None = None) -> Iterator[None]:
    try:
        with suppress(FileNotFoundError):
            os.unlink(draft.name, dir_fd=draft.folder)
        with open(create(draft, os.O_WRONLY), "wb", _PAGE_BYTES) as file:
            if mode:
                os.fchmod(file.fileno(), mode)
            # Linux caches one large write as one unit, and later counts all of it as dirty for
            # each small change. Thousands of tracks would then have every writer throttled.
            for at in range(0, len(data), _PAGE_BYTES):
                file.write(data[at : at + _PAGE_BYTES])
        yield
        os.replace(draft.name, name, src_dir_fd=draft.folder, dst_dir_fd=draft.folder)
    except BaseException:
        with suppress(OSError):
            os.unlink(draft.name, dir_fd=draft.folder)
        raise


def _walk(path: str, follow: bool, make_folders: bool) -> Place:
    names = os_path(path).split("/")
    folder, links = os.open("/" if path.startswith("/") else ".", _STEP), 0
    try:
        while True:
            name = names.pop(0) or "."
            if not names and not follow:
                return Place(folder, name)
            try:
                status = os.stat(name, dir_fd=folder, follow_symlinks=False)
            except FileNotFoundError:
                if not (make_folders and names):
                    raise
                _make_folder(folder, name)
                names.insert(0, name)
                continue
            if stat.S_ISLNK(status.st_mode):
                if (links := links + 1) > _MOST_LINKS:
                    raise OSError(errno.ELOOP, os.strerror(errno.ELOOP))
                if not os.geteuid() and _open_to_others(os.fstat(folder), status):
                    cause = f"{name} is a link that another user could have planted"
                    raise FileError(path, cause, "Name the real file, or run as its owner")
                target = os.readlink(name, dir_fd=folder)
                names = target.split("/") + names
                name = "/" if target.startswith("/") else "."
            elif not names:
                return Place(folder, name)
            outer, folder = folder, os.open(name, _STEP | os.O_DIRECTORY, dir_fd=folder)
            os.close(outer)
    except BaseException:
        os.close(folder)
        raise


def _open_to_others(folder: os.stat_result, link: os.stat_result) -> bool:
    shared = folder.st_mode & (stat.S_IWGRP | stat.S_IWOTH)
    # In a sticky folder such as /tmp, nobody else can replace a link of root's.
    guarded = folder.st_mode & stat.S_ISVTX and not link.st_uid
    return bool(folder.st_uid or (shared and not guarded))


def _make_folder(folder: int, name: str) -> None:
    with suppress(FileExistsError):  # another worker was quicker
        os.mkdir(name, dir_fd=folder)
        new = os.open(name, os.O_RDONLY | os.O_DIRECTORY | os.O_NOFOLLOW, dir_fd=folder)
        try:
            if not os.listdir(new):  # or its owner has swapped one of root's in
                _hand_over(new, folder)
        finally:
            os.close(new)


def _hand_over(descriptor: int, folder: int) -> None:
    if os.geteuid():
        return
    outer = os.fstat(folder)
    for_group = outer.st_mode & (stat.S_IWGRP | stat.S_IWOTH) == stat.S_IWGRP and outer.st_gid
    if outer.st_uid or for_group:
        with suppress(PermissionError):  # a file system without owners, or one that squashes root
            os.fchown(descriptor, outer.st_uid, outer.st_gid)
            if for_group:
                mode = stat.S_IMODE(os.fstat(descriptor).st_mode)
                os.fchmod(descriptor, mode | (mode & stat.S_IRWXU) >> 3)
