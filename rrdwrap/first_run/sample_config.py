"""The commented file that `rrdwrap init` writes."""

import json
import os
import shutil
from collections.abc import Sequence

from rrdwrap.config.model import Config
from rrdwrap.errors import FileError, UsageError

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

# The time between runs, when a silent file is reported, and how long closed events are kept.
#interval = "5m"
#stale_after = "2h"
#retention = "2y"

# auto decides what alerts, and the others are recorded beside it. Without auto, each one alerts.
#detectors = ["auto", "plateau", "hw", "dta"]

# What to look for: sustained, sensitive or latency. The default depends on the preset.
#profile = "sustained"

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
"""


def sample_text(sources: Sequence[str], config: Config, socket: str = "") -> str:
    """What was found or given is set, and everything else is a comment."""

    def line(key: str, value: object, example: object) -> str:
        text = json.dumps(value or example, ensure_ascii=False).replace("\x7f", "\\u007f")
        return f"{'' if value else '#'}{key} = {text}"

    return _TEMPLATE.format(
        sources=line("sources", list(sources), ["/var/lib/munin"]),
        state_dir=line(
            "state_dir", config.state_dir and config.state_folder(), config.state_folder()
        ),
        daemon=line("daemon", config.daemon, f"unix:{socket or '/run/rrdcached.sock'}"),
    )


def save_sample(path: str, text: str, replace: bool) -> None:
    """Raises UsageError if the file exists and is to stay, and FileError."""
    try:
        os.makedirs(os.path.dirname(os.path.abspath(path)), exist_ok=True)
        if replace and os.path.isfile(path):
            shutil.copy2(path, f"{path}.bak")
        with open(
            path, "w" if replace else "x", encoding="utf-8", errors="surrogateescape"
        ) as file:
            file.write(text)
    except FileExistsError:
        raise UsageError(f"{path} exists. Name another with -o, or add --force") from None
    except OSError as error:
        raise FileError.from_os_error(path, error) from None
