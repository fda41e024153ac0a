"""Puts the job into whichever scheduler this host has."""

import os
import shlex
import shutil
import subprocess
from dataclasses import dataclass, field
from pathlib import Path

from rrdwrap.config.model import SYSTEM_STATE_DIR
from rrdwrap.errors import FileError, RrdwrapError
from rrdwrap.schedule import crontab, texts
from rrdwrap.schedule.command import Job, is_packaged

ETC = Path("/etc")
SYSTEMD_RUNS = Path("/run/systemd/system")
_HEADING = "# Written by `rrdwrap init`, which may replace it.\n"


@dataclass(frozen=True)
class Installation:
    """Files to write and commands to run. With neither, the line goes into the user's crontab."""

    job: Job
    scheduler: str
    files: dict[Path, str] = field(default_factory=dict)
    commands: tuple[tuple[str, ...], ...] = ()

    def carry_out(self) -> None:
        """Raises RrdwrapError."""
        if not self.files:
            crontab.install(self.job)
        for path in self.files:
            if os.path.lexists(path) and not _is_ours(path):
                raise FileError(str(path), "rrdwrap init did not write it", "Move it away first")
        for path, text in self.files.items():
            try:
                path.write_text(f"{_HEADING}{text}\n")
                path.chmod(0o644)
            except OSError as error:
                raise FileError.from_os_error(str(path), error) from None
        for command in self.commands:
            done = subprocess.run(command, capture_output=True, errors="replace")
            if done.returncode:
                said = " ".join(done.stderr.split())
                raise RrdwrapError(f"`{shlex.join(command)}` failed ({said}). Run it by hand")


def plan_installation(job: Job) -> Installation:
    """Root gets a systemd timer or a file in cron.d, and a logrotate rule. Raises UsageError."""
    if os.geteuid():
        return Installation(job, "your crontab")
    if SYSTEMD_RUNS.is_dir():
        units = ETC / "systemd/system"
        files = {
            units / "rrdwrap.service": _without_advice(texts.service_unit(job)),
            units / "rrdwrap.timer": _without_advice(texts.timer_unit(job)),
        }
        commands = ("systemctl", "daemon-reload"), ("systemctl", "enable", "--now", "rrdwrap.timer")
        return Installation(job, "systemd", files | _rotation(job), commands)
    if (ETC / "cron.d").is_dir() and shutil.which("crontab"):
        line = texts.crontab_line(job, with_user=True, while_installed=True)
        return Installation(job, "cron", {ETC / "cron.d/rrdwrap": line} | _rotation(job))
    return Installation(job, f"the crontab of {job.user.pw_name}")


def _rotation(job: Job) -> dict[Path, str]:
    folder = ETC / "logrotate.d"
    if not folder.is_dir() or (is_packaged() and job.state_dir == SYSTEM_STATE_DIR):
        return {}
    path = folder / ("rrdwrap-local" if is_packaged() else "rrdwrap")
    is_taken = os.path.lexists(path) and not _is_ours(path)
    return {} if is_taken else {path: _without_advice(texts.logrotate_rule(job))}


def _without_advice(text: str) -> str:
    """The first line of a ready file says where to copy it."""
    return text.partition("\n")[2]


def _is_ours(path: Path) -> bool:
    return path.is_file() and path.read_text(errors="replace").startswith(_HEADING)
