"""Replaces a poller's file with a reshaped copy, and loses no update.

The copy is brought up to date, checked and renamed while leases hold back whoever opens either
file. A poller that had already looked up the name still reaches the old file. It is let through,
and its update is carried over before anyone can open the new one.
"""

import errno
import fcntl
import os
import stat
from contextlib import ExitStack, suppress
from functools import partial

from rrdwrap.attach.kernel import patiently, wait_until, watch_release
from rrdwrap.errors import FileError
from rrdwrap.files.lease import holds_back_a_writer, set_lease
from rrdwrap.files.safe import Place
from rrdwrap.rrd.layout import FormatError
from rrdwrap.rrd.reshape import Reshape
from rrdwrap.workers.forked import Forked

# In seconds. The kernel ends a lease by itself when someone has waited for 45.
PATIENCE = 10
# Where the kernel does not report the release, every file takes this long.
_LOOKUP_PATIENCE = 0.5
# It exists for microseconds, and does not end in .rrd, so that no viewer lists it.
_SPARE_NAME = ".rrdwrap-attach"
_OWNER = "Run as root, or as the file's owner, who must be able to write its folder"


def replace_file(place: Place, planned: os.stat_result, reshape: Reshape) -> None:
    """`planned` is the file that `reshape` was made for. Nobody may hold it open for long.

    Raises FileError and OSError, in which case the file is as it was.
    """
    try:
        # A kill between the rename and the carrying over would cost an update.
        Forked(partial(_replace, place, planned, reshape, os.getpid()), shielded=True).result()
    except FormatError as error:
        raise FileError(place.name, *error.args) from None
    except PermissionError:
        raise FileError(place.name, "this user may not replace it", _OWNER) from None
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            cause = "there is no room for its copy, so it is unchanged"
            raise FileError(place.name, cause, "Free some disk space, and try again") from None
        if error.errno in (errno.EINVAL, errno.EOPNOTSUPP):
            cause = "its file system cannot hold back a poller while the file is replaced"
            raise FileError(place.name, cause, "Run this on the host that has the disk") from None
        raise


def _replace(place: Place, planned: os.stat_result, reshape: Reshape, caller: int) -> None:
    with ExitStack() as stack:

        def opened(descriptor: int) -> int:
            stack.callback(os.close, descriptor)
            return descriptor

        folder = opened(os.open(".", os.O_RDONLY | os.O_DIRECTORY, dir_fd=place.folder))
        if not patiently(partial(fcntl.flock, folder, fcntl.LOCK_EX | fcntl.LOCK_NB), PATIENCE):
            raise FileError(place.name, "another attach is at work in its folder", "Try again")
        _remove_spare(folder)
        new = opened(os.open(".", os.O_RDWR | os.O_TMPFILE, 0o600, dir_fd=folder))
        stack.callback(_remove_spare, folder)
        old = opened(_open_by_spare_name(place))
        _require_same(place, planned, old)
        is_released = stack.enter_context(watch_release(old))
        reshape.copy(old, new)
        os.fsync(new)

        set_lease(new, fcntl.F_WRLCK)
        hold_old = partial(set_lease, old, fcntl.F_WRLCK)
        if not patiently(hold_old, PATIENCE):
            cause = f"another process has kept it open for {PATIENCE} s, so it is unchanged"
            raise FileError(place.name, cause, "Try again when that process has closed it")
        reshape.copy(old, new)
        _copy_attributes(place, old, new)
        reshape.check(old, new)
        if os.getppid() != caller:
            return
        os.link(f"/proc/self/fd/{new}", _SPARE_NAME, dst_dir_fd=folder)
        _require_same(place, planned, old)
        os.rename(_SPARE_NAME, place.name, src_dir_fd=folder, dst_dir_fd=folder)

        untouched = os.fstat(new).st_mtime_ns
        _end_lease(old)
        # A poller at the new file is done with the old. Held back until its next flush, rrdcached
        # would write the file from two threads at once, and ruin it.
        wait_until(lambda: is_released() or holds_back_a_writer(new), _LOOKUP_PATIENCE)
        patiently(hold_old, PATIENCE)
        # Had we been frozen until the lease ran out, the new file could be ahead of the old.
        if os.fstat(new).st_mtime_ns == untouched:
            reshape.copy(old, new)
        _end_lease(new)
        os.fsync(new)
        os.fsync(folder)


def _open_by_spare_name(place: Place) -> int:
    """So that only other processes hold the file by its real name. See `watch_release`."""
    folder = place.folder
    os.link(place.name, _SPARE_NAME, src_dir_fd=folder, dst_dir_fd=folder, follow_symlinks=False)
    try:
        return os.open(_SPARE_NAME, os.O_RDONLY | os.O_NOFOLLOW | os.O_NONBLOCK, dir_fd=folder)
    finally:
        _remove_spare(folder)


def _remove_spare(folder: int) -> None:
    with suppress(FileNotFoundError):
        os.unlink(_SPARE_NAME, dir_fd=folder)


def other_names(place: Place, status: os.stat_result) -> int:
    """How many more hard links the file has, apart from one that a killed attach left."""
    with suppress(FileNotFoundError):
        spare = os.stat(_SPARE_NAME, dir_fd=place.folder, follow_symlinks=False)
        return status.st_nlink - 1 - os.path.samestat(spare, status)
    return status.st_nlink - 1


def _end_lease(descriptor: int) -> None:
    with suppress(BlockingIOError):  # the kernel has ended it
        set_lease(descriptor, fcntl.F_UNLCK)


def _require_same(place: Place, planned: os.stat_result, old: int) -> None:
    named = os.stat(place.name, dir_fd=place.folder, follow_symlinks=False)
    for status in (named, os.fstat(old)):
        if not os.path.samestat(status, planned) or status.st_size != planned.st_size:
            raise FileError(place.name, "another process replaced it meanwhile", "Try again")


def _copy_attributes(place: Place, old: int, new: int) -> None:
    """ACLs and SELinux labels are extended attributes."""
    status, wanted = os.fstat(old), _extended(old)
    os.fchown(new, status.st_uid, status.st_gid)
    inherited = _extended(new)
    for name in inherited.keys() - wanted.keys():
        os.removexattr(new, name)
    for name, value in wanted.items() - inherited.items():
        os.setxattr(new, name, value)
    os.fchmod(new, stat.S_IMODE(status.st_mode))
    os.utime(new, ns=(status.st_atime_ns, status.st_mtime_ns))
    if _attributes(new) != _attributes(old):
        raise FileError(place.name, "its owner, group, mode or ACL cannot be kept", _OWNER)


def _attributes(descriptor: int) -> object:
    status = os.fstat(descriptor)
    return status.st_uid, status.st_gid, status.st_mode, _extended(descriptor)


def _extended(descriptor: int) -> dict[str, bytes]:
    try:
        return {name: os.getxattr(descriptor, name) for name in os.listxattr(descriptor)}
    except OSError as error:
        if error.errno == errno.EOPNOTSUPP:
            return {}
        raise
