"""Keeps one line of ours in a user's crontab, and leaves the other lines as they are."""

import os
import subprocess

from rrdwrap.errors import RrdwrapError
from rrdwrap.schedule.command import Job
from rrdwrap.schedule.job_user import prepare
from rrdwrap.schedule.texts import crontab_line

MARKER = b"# rrdwrap: `rrdwrap cron --install` replaces the next line, and --remove removes it.\n"


def install(job: Job) -> None:
    """Raises RrdwrapError, with the crontab unchanged, if the job could not work for its user."""
    line = os.fsencode(crontab_line(job)) + b"\n"
    user = None if job.user.pw_uid == os.geteuid() else job.user.pw_name
    prepare(job)
    others = _without_ours(read_crontab(user))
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
            "there is no `crontab` command. Install cron, use the unit that "
            "`rrdwrap cron --show service` prints, or run `rrdwrap daemon`"
        ) from None


def _refusal(done: "subprocess.CompletedProcess[bytes]") -> RrdwrapError:
    said = " ".join(done.stderr.decode(errors="replace").split())
    return RrdwrapError(f"crontab failed ({said}). Add the line that `rrdwrap cron` prints by hand")
