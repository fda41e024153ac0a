from collections.abc import Callable
from functools import partial

import click

from rrdwrap.cli import options
from rrdwrap.cli.console import warn
from rrdwrap.config import Config
from rrdwrap.errors import UsageError
from rrdwrap.schedule import crontab, texts
from rrdwrap.schedule.command import Job, describe_job

_TEXTS: dict[str, Callable[[Job], str]] = {
    "crontab": texts.crontab_line,
    "cron.d": partial(texts.crontab_line, with_user=True),
    "service": texts.service_unit,
    "timer": texts.timer_unit,
    "logrotate": texts.logrotate_rule,
}


@click.command("cron")
@click.argument("paths", nargs=-1, type=options.SOURCE)
@options.with_config("state_dir", "profile", "parameters", "daemon")
@options.detectors("Run this detector instead of the default ones.")
@options.jobs
@options.duration("--interval", "The time between runs.  [default: 5m]")
@click.option("--user", metavar="NAME", help="Who runs the job.  [default: you]")
@click.option("--show", type=click.Choice(list(_TEXTS)), default="crontab", show_default=True)
@click.option("--install", is_flag=True, help="Put the line in the user's crontab.")
@click.option("--remove", is_flag=True, help="Take it out again.")
def command(
    paths: tuple[str, ...],
    config: Config,
    detectors: tuple[str, ...],
    jobs: int | None,
    interval: int | None,
    user: str | None,
    show: str,
    install: bool,
    remove: bool,
) -> None:
    """Print or install the crontab line, with absolute paths.

    It takes the paths and options of `run`. --show prints systemd's or logrotate's files instead.
    """
    if install + remove + (show != "crontab") > 1:
        raise UsageError("--install, --remove and --show exclude each other. Choose one")
    if interval == 0:
        raise UsageError("--interval is zero. Write it like 5m")
    if remove:
        click.echo("Removed the line." if crontab.remove(user) else "There was no line to remove.")
        return
    config = config.with_options(detectors=detectors)
    options.warn_of_unused_parameters(config)
    job = describe_job(options.whole_files(paths, config), config, interval, user, jobs)
    for note in job.notes:
        warn(note)
    if install:
        crontab.install(job)
        click.echo(f"Installed in the crontab of {job.user.pw_name}:", err=True)
    click.echo(_TEXTS[show](job))
