"""Finds out whether anything on this host starts the job."""

import glob
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from rrdwrap.config import Config
from rrdwrap.errors import RrdwrapError
from rrdwrap.schedule.crontab import read_crontab

CRON_FILES = ("/etc/crontab", "/etc/cron.d/*", "/var/spool/cron/*", "/var/spool/cron/crontabs/*")
ENABLED_TIMERS = "/etc/systemd/system/*.wants/*.timer"
UNIT_FOLDERS = ("/etc/systemd/system", "/usr/lib/systemd/system", "/lib/systemd/system")
_JOB = re.compile(r"^[^#]*\brrdwrap['\"]? +(run|daemon)\b")


def is_scheduled(config: Config) -> bool | None:
    """None if there is no sign of it, but it may be in a crontab that this user cannot read."""
    if any(_JOB.search(line) and _is_for(line, config) for line in _command_lines()):
        return True
    with suppress(OSError):
        if os.geteuid() not in (0, os.stat(config.state_folder()).st_uid):
            return None
    return False


def _is_for(line: str, config: Config) -> bool:
    """A line that names neither a state folder nor a configuration uses the usual ones."""
    words = re.sub(r"""['"\\]""", "", line).replace("=", " ") + " "
    if "--state-dir " in words:
        return re.search(rf"--state-dir +{re.escape(config.state_folder())}/? ", words) is not None
    return "--config " not in words or f"--config {config.file} " in words


def _command_lines() -> Iterator[str]:
    for pattern in CRON_FILES:
        for path in glob.glob(pattern):
            yield from _text(path).splitlines()
    for timer in glob.glob(ENABLED_TIMERS):
        services = (Path(folder, Path(timer).stem + ".service") for folder in UNIT_FOLDERS)
        yield from next(filter(None, map(_text, services)), "").splitlines()
    with suppress(RrdwrapError):
        yield from read_crontab(None).decode(errors="replace").splitlines()
    for path in glob.glob("/proc/[0-9]*/cmdline"):
        if "\0daemon\0" in (words := _text(path)):
            yield words.replace("\0", " ")


def _text(path: str | Path) -> str:
    try:
        return Path(path).read_text(errors="replace")
    except OSError:
        return ""
