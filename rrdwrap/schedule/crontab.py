"""Keeps one line of ours in a user's crontab, and leaves the other lines as they are."""

import os
import subprocess

from rrdwrap.errors import FileError, RrdwrapError, UsageError
from rrdwrap.schedule.command import Job
from rrdwrap.schedule.texts import crontab_line

MARKER = b"# rrdwrap: `rrdwrap cron --install` replaces the next line, and --remove removes it.\n"


def install(job: Job) -> None:
    """Raises RrdwrapError, with the crontab unchanged, if the job could not work for its user."""
    line = os.fsencode(crontab_line(job)) + b"\n"
    user = None if job.user.pw_uid == os.geteuid() else job.user.pw_name
    if user and os.geteuid():
        raise UsageError(f"only root can install a line for {user}. Run this as {user} or root")
    others = _without_ours(read_crontab(user))
    _prepare(job)
    if others and not others.endswith(b"\n"):
        others += b"\n"
    _write(user, others + MARKER + line)


def remove(user: str | None) -> bool:
    """Returns whether there was a line."""
    old = read_crontab(user)
    if (new := _without_ours(old)) != old:
        _write(user, new)
    return new != old


def _without_ours(text: bytes) -> bytes:
    kept, marked = [], False
    for line in text.splitlines(keepends=True):
        if line != MARKER and not (marked and b"rrdwrap" in line and b" run" in line):
            kept.append(line)
        marked = line == MARKER
    return b"".join(kept)


def _prepare(job: Job) -> None:
    name = job.user.pw_name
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


def _succeeds(job: Job, *command: str) -> bool:
    """Try a command as cron would start it."""
    user, switch = job.user, job.user.pw_uid != os.geteuid()
    try:
        return not subprocess.run(
            command,
            env={"HOME": user.pw_dir},
            cwd="/",
            capture_output=True,
            user=user.pw_uid if switch else None,
            group=user.pw_gid if switch else None,
            extra_groups=os.getgrouplist(user.pw_name, user.pw_gid) if switch else None,
        ).returncode
    except OSError:
        return False


def read_crontab(user: str | None) -> bytes:
    done = _crontab(user, "-l")
    # Any other failure must not pass for an empty crontab, which we would then overwrite.
    if done.returncode and b"no crontab" not in done.stderr.lower():
        raise _refusal(done)
    return done.stdout


def _write(user: str | None, text: bytes) -> None:
    if (done := _crontab(user, "-", text)).returncode:
        raise _refusal(done)


def _crontab(
    user: str | None, action: str, text: bytes = b""
) -> "subprocess.CompletedProcess[bytes]":
    command = ["crontab", *(["-u", user] if user else []), action]
    try:
        english = {**os.environ, "LC_ALL": "C"}
        return subprocess.run(command, input=text, capture_output=True, env=english)
    except OSError:
        raise RrdwrapError(
            "there is no `crontab` command. Install cron, or use systemd (--show service)"
        ) from None


def _refusal(done: "subprocess.CompletedProcess[bytes]") -> RrdwrapError:
    said = " ".join(done.stderr.decode(errors="replace").split())
    return RrdwrapError(f"crontab failed ({said}). Add the line that `rrdwrap cron` prints by hand")
