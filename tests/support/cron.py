"""Starts a crontab line as cron would."""

import re
import subprocess


def as_cron_runs_it(line, **options):
    command = line.split(None, 5)[5]
    assert not re.search(r"(?<!\\)%", command)
    command = re.sub(r"\\([%\\])", r"\1", command)
    return subprocess.run(
        ["/bin/sh", "-c", command], env={}, cwd="/", capture_output=True, **options
    )
