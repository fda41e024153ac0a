"""The crontab line, and the ready files of cron/ with this host's paths filled in."""

import grp
import re
import shlex
from pathlib import Path

from rrdwrap.config.model import SYSTEM_STATE_DIR
from rrdwrap.errors import UsageError
from rrdwrap.schedule.command import Job
from rrdwrap.store.alert_log import LOG_NAME
from rrdwrap.times import DAY, HOUR, MINUTE, format_duration

FILES = Path(__file__).with_name("files")
LONGEST_COMMAND = 990
# Pollers start on the hour and every five minutes, so new rows are there a little later.
_MINUTES_AFTER_POLLER = 2


def crontab_line(job: Job, with_user: bool = False, while_installed: bool = False) -> str:
    """With the user, it is a line for /etc/cron.d. Raises UsageError."""
    variables = (f"{name}={_cron_word(value)}" for name, value in job.environment.items())
    command = " ".join([*variables, *map(_cron_word, job.command)])
    if while_installed:  # so that cron does not mail an error once rrdwrap is removed
        command = f"[ ! -x {_cron_word(job.program[0])} ] || {command}"
    if len(command.encode()) > LONGEST_COMMAND:
        raise UsageError("the command is too long for cron. Put the paths in `sources` instead")
    offset, minutes, hours = _timing(job.interval)
    minute = {1: "*", 60: f"{offset}"}.get(minutes, f"{offset}-59/{minutes}")
    hour = {1: "*", 24: "0"}.get(hours, f"*/{hours}")
    return f"{minute} {hour} * * * {f'{job.user.pw_name} ' * with_user}{command}"


def service_unit(job: Job) -> str:
    # With a hyphen, the job still starts if that path has gone.
    paths = job.state_dir, *(f"-{path}" for path in job.writes)
    folders = [f"ReadWritePaths={_unit_word(path)}" for path in paths]
    if job.state_dir == SYSTEM_STATE_DIR:
        folders[0] = "StateDirectory=rrdwrap"
    command = " ".join(_unit_word(word).replace("$", "$$") for word in job.command)
    variables = (f"Environment={_unit_word('='.join(pair))}\n" for pair in job.environment.items())
    lines = {
        "User=": f"User={job.user.pw_name}",
        "ExecStart=": f"{''.join(variables)}ExecStart={command}",
        "StateDirectory=": "\n".join(folders),
    }
    return _filled("rrdwrap.service", lines)


def timer_unit(job: Job) -> str:
    offset, minutes, hours = _timing(job.interval)
    minute = f"{offset}" if minutes == 60 else f"{offset}/{minutes}"
    hour = {1: "*", 24: "0"}.get(hours, f"0/{hours}")
    return _filled("rrdwrap.timer", {"OnCalendar=": f"OnCalendar={hour}:{minute}"})


def logrotate_rule(job: Job) -> str:
    # logrotate expands patterns, even in quotes.
    pattern = re.sub(r"[*?[]", r"[\g<0>]", f"{job.state_dir}/{LOG_NAME}")
    if re.search(r'["\\]', pattern):
        raise UsageError("logrotate cannot name a path with a quote or a backslash. Move the state")
    try:
        group = grp.getgrgid(job.user.pw_gid).gr_name
    except KeyError:
        group = str(job.user.pw_gid)
    lines = {'"/': f'"{pattern}" {{', "    su ": f"    su {job.user.pw_name} {group}"}
    return _filled("logrotate", lines)


def _filled(name: str, replacements: dict[str, str]) -> str:
    """Replace the lines that start with a key."""
    return "\n".join(
        next((new for start, new in replacements.items() if line.startswith(start)), line)
        for line in (FILES / name).read_text().splitlines()
    )


def _timing(interval: int) -> tuple[int, int, int]:
    """The first minute, and the minutes and hours from one run to the next."""
    unit, period = (MINUTE, HOUR) if interval < HOUR else (HOUR, DAY)
    if interval % unit or period % interval:
        raise UsageError(
            f"cron cannot keep an interval of {format_duration(interval, 4)}. Choose minutes that "
            "divide an hour or hours that divide a day, or use `rrdwrap daemon`"
        )
    minutes = min(interval // MINUTE, 60)
    return min(_MINUTES_AFTER_POLLER, minutes - 1), minutes, max(1, interval // HOUR)


def _cron_word(word: str) -> str:
    """Cron ends a command at a bare %, and its versions disagree on a doubled backslash."""
    parts = (shlex.quote(part).replace("\\", "\\''") if part else "" for part in word.split("%"))
    return "\\%".join(parts)


def _unit_word(word: str) -> str:
    escaped = re.sub(r'["\\]', r"\\\g<0>", word).replace("%", "%%")
    return escaped if re.fullmatch(r"[\w/.:=@%+,-]+", escaped) else f'"{escaped}"'
