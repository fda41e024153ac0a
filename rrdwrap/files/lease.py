"""Leases, by which Linux holds back whoever opens a file."""

import fcntl
import os


def set_lease(descriptor: int, kind: int) -> None:
    """A write lease is granted only while nobody else has the file open. Whoever opens it then
    waits in the kernel until the lease ends, where a lock would make librrd give up.
    """
    try:
        fcntl.fcntl(descriptor, fcntl.F_SETLEASE, kind)
    except PermissionError:
        if os.geteuid():
            raise
        # Root in a container lacks CAP_LEASE, but may act as the owner.
        os.seteuid(os.fstat(descriptor).st_uid)
        try:
            fcntl.fcntl(descriptor, fcntl.F_SETLEASE, kind)
        finally:
            os.seteuid(0)


def holds_back_a_writer(descriptor: int) -> bool:
    """While someone waits for a write lease, the kernel gives the kind that it must yield to."""
    return fcntl.fcntl(descriptor, fcntl.F_GETLEASE) == fcntl.F_UNLCK
