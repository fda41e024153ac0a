"""The commented file that `rrdwrap init` writes."""

import json
import os
import pwd
import re
import shutil
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from rrdwrap.config.notify import Channel
from rrdwrap.errors import FileError, UsageError
from rrdwrap.first_run.survey import Survey

_TEMPLATE = """\
# rrdwrap's configuration. Every key is optional. To use a line, remove the # before its key.

# RRD files, and folders to search. Relative paths start at this file's folder.
{sources}

# Patterns for the end of a path, or for a folder in it.
#include = ["*.rrd"]
#exclude = ["test-*", "retired/"]

# Where events, tracks and the alert log are kept.
{state_dir}

# The address of rrdcached, if the poller writes through it.
{daemon}

# Working hours follow this zone's clock, daylight saving included. The default is the host's.
#timezone = "Europe/Berlin"

# The time between runs, and how long closed events are kept.
#interval = "5m"
#retention = "2y"

# When a file that has stopped is reported. Without this, each file's own habits decide.
#stale_after = "2h"

# auto decides what alerts, and the others are recorded beside it. Without auto, each one alerts.
#detectors = ["auto", "plateau", "hw", "dta"]

# What to look for: standard, sustained, sensitive or latency.
#profile = "standard"

# Leave out changes that are smaller or shorter than this.
#min_change = "50%"
#min_duration = "2h"

# Tracks are RRD files with each series' scores and expected band. They take most of the disk.
#tracks = true
#track_scores = ["plateau", "hw", "dta"]

# A detector's parameters. Tables such as this one must come after all the keys above.
#[parameters.plateau]
#history = "1d"
#trigger = "3h"
#sensitivity = 2
#threshold = "33%"

# Rules choose for some files or data sources. Later rules win.
#[[rule]]
#match = ["core-*/", "*uplink*"]
#ds = "*"
#profile = "sensitive"
#direction = "drop"

#[[rule]]
#match = "lab/"
#skip = true

# A rule can also say what a series is, where the monitoring system does not.
#[[rule]]
#match = "nas/space.rrd"
#quantity = "space-used"
#capacity = "4T"
#warning = "80%"

{channels}"""
_CHANNELS = """\
# The address at which you serve `rrdwrap report`. Messages then link to their incident's page.
#[notify]
#report_url = "https://monitoring.example.org/rrdwrap/"

# Channels say who is told. Try them with `rrdwrap notify --test`.
# This one sends warnings (look today) and critical incidents (act now) by mail.
{mail}
# This one wakes somebody, for critical incidents only, and again until one is acknowledged.
#[[notify.channel]]
#name = "pager"
#type = "mail"  # or "command", "webhook", "alertmanager", "apprise"
#to = ["pager@example.org"]
#severity = "critical"
#remind = "1h"
"""
_MAIL = """\
[[notify.channel]]
type = "mail"
to = {to}
host = {host}
port = {port}
# A summary, which also holds the notices: the events that ask nothing of you.
#digest = "daily"
"""


@dataclass(frozen=True)
class Recipients:
    """Whom the first configuration tells. Raises UsageError."""

    mail: tuple[str, ...] = ()
    server: str | None = None
    webhook: str | None = None

    def __post_init__(self) -> None:
        if self.server and not self.mail:
            raise UsageError("--smtp needs --mail, to say whom to write to")
        if self.mail:
            Channel("mail", to=self.mail, **self.mail_server)
        if self.webhook:
            Channel("webhook", url=self.webhook)

    def __bool__(self) -> bool:
        return bool(self.mail or self.webhook)

    @property
    def mail_server(self) -> dict[str, Any]:
        match = re.fullmatch(r"([\w.-]+|\[[\w:]+])(?::(\d{1,5}))?", self.server or "localhost")
        if not match or not 0 < int(match[2] or 25) < 65536:
            raise UsageError(
                f"{self.server!r} is not a mail server. Write like mail.example.org:25"
            )
        return {"host": match[1].strip("[]"), "port": int(match[2] or 25)}


def sample_text(survey: Survey, recipients: Recipients, url_file: str = "") -> str:
    """What was found or given is set, and everything else is a comment."""
    config = survey.config
    return _TEMPLATE.format(
        sources=_line("sources", list(config.sources), ["/srv/rrd"]),
        state_dir=_line("state_dir", config.state_dir, config.state_folder()),
        daemon=_line("daemon", config.daemon, f"unix:{survey.socket or '/run/rrdcached.sock'}"),
        channels=_channels(recipients, url_file) + survey.name_tables,
    )


def save_sample(
    path: str, survey: Survey, recipients: Recipients, user: str | None, replace: bool
) -> None:
    """Raises UsageError if the file holds something else and is to stay, and FileError."""
    url_file = f"{os.path.abspath(path)}.url" if recipients.webhook else ""
    text = sample_text(survey, recipients, url_file)
    try:
        os.makedirs(os.path.dirname(os.path.abspath(path)), exist_ok=True)
        if not os.path.isfile(path):
            pass
        elif _read(path) in (text, sample_text(survey, Recipients())):
            replace = True  # nothing in it is the user's
        elif replace:
            shutil.copy2(path, f"{path}.bak")
        with open(path, "w" if replace else "x", encoding="utf-8", errors="surrogateescape") as new:
            new.write(text)
        if recipients.webhook:
            _save_secret(url_file, recipients.webhook, user)
    except FileExistsError:
        raise UsageError(f"{path} exists. Name another with -o, or add --force") from None
    except OSError as error:
        raise FileError.from_os_error(error.filename or path, error) from None


def _read(path: str) -> str:
    return Path(path).read_text(encoding="utf-8", errors="surrogateescape")


def _save_secret(path: str, text: str, user: str | None) -> None:
    """The configuration is for everyone who runs `status`, but this is for the job alone."""
    Path(path).unlink(missing_ok=True)
    with open(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "w") as file:
        file.write(f"{text}\n")
        if user and not os.geteuid():
            os.fchown(file.fileno(), pwd.getpwnam(user).pw_uid, -1)


def _channels(recipients: Recipients, url_file: str) -> str:
    server = recipients.mail_server
    mail = _MAIL.format(
        to=_toml(list(recipients.mail) or ["noc@example.org"]),
        host=_toml(server["host"]),
        port=server["port"],
    )
    text = _CHANNELS.format(mail=mail if recipients.mail else re.sub(r"(?m)^(?=[^#\n])", "#", mail))
    if recipients.webhook:
        address = (
            f"url_file = {_toml(url_file)}" if url_file else f"url = {_toml(recipients.webhook)}"
        )
        text += f'\n[[notify.channel]]\ntype = "webhook"\n{address}\n'
    return text


def _line(key: str, value: object, example: object) -> str:
    return f"{'' if value else '#'}{key} = {_toml(value or example)}"


def _toml(value: object) -> str:
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
