"""Does things as the scheduler will: as the job's user, in the job's bare environment."""

import os
import subprocess
from typing import Any

from rrdwrap.errors import FileError, UsageError
from rrdwrap.schedule.command import Job


def prepare(job: Job) -> None:
    """Make the state folder. Raises RrdwrapError if the job could not work for its user."""
    name = job.user.pw_name
    if os.geteuid() not in (0, job.user.pw_uid):
        raise UsageError(f"only root can set up a job for {name}. Run this as {name} or root")
    if not _succeeds(job, *job.program, "--version"):
        remedy = "Install rrdwrap and its Python where every user can read them, such as in /opt"
        raise FileError(job.program[0], f"{name} cannot run it in an empty environment", remedy)
    for path in job.reads:
        if not _succeeds(job, "/bin/sh", "-c", 'test -r "$0"', path):
            raise FileError(path, f"{name} cannot read it", "Name the poller's user with --user")
    if not os.path.lexists(job.state_dir):
        try:
            os.makedirs(job.state_dir)
            if not os.geteuid():
                os.lchown(job.state_dir, job.user.pw_uid, job.user.pw_gid)
        except OSError as error:
            raise FileError.from_os_error(job.state_dir, error) from None
    if not _succeeds(job, "/bin/sh", "-c", 'test -w "$0"', job.state_dir):
        remedy = f"Give it to {name} with chown -R, or name another with --state-dir"
        raise FileError(job.state_dir, f"{name} cannot write there", remedy)


def run_as_job(job: Job, *command: str) -> "subprocess.CompletedProcess[str]":
    """Raises OSError. The command gets no terminal, which another user could type into."""
    user = job.user
    switch: dict[str, Any] = {}
    if user.pw_uid != os.geteuid():
        groups = os.getgrouplist(user.pw_name, user.pw_gid)
        switch = {"user": user.pw_uid, "group": user.pw_gid, "extra_groups": groups}
    return subprocess.run(
        command,
        env={"HOME": user.pw_dir, "PATH": "/usr/bin:/bin", **job.environment},
        cwd="/",
        stdin=subprocess.DEVNULL,
        capture_output=True,
        errors="replace",
        start_new_session=True,
        **switch,
    )


def _succeeds(job: Job, *command: str) -> bool:
    try:
        return not run_as_job(job, *command).returncode
    except OSError:
        return False
