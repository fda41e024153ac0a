import dataclasses

import click

from rrdwrap.cli import options
from rrdwrap.cli.console import warn
from rrdwrap.config import Config, load_config
from rrdwrap.errors import UsageError
from rrdwrap.schedule.command import checked_sources
from rrdwrap.schedule.daemon import Daemon, Task
from rrdwrap.times import DAY, Duration


@click.command("daemon")
@click.argument("paths", nargs=-1, type=options.SOURCE)
@options.with_config("state_dir", "profile", "parameters", "daemon")
@options.detectors("Run this detector instead of the default ones.")
@options.jobs
@options.duration("--interval", "The time between runs.  [default: 5m]")
@click.pass_context
def command(
    context: click.Context,
    paths: tuple[str, ...],
    config: Config,
    detectors: tuple[str, ...],
    jobs: int | None,
    interval: int | None,
) -> None:
    """Do the job now and then regularly, without cron.

    Runs never overlap, and missed ones are made up by one. SIGHUP reloads the configuration.
    """
    if interval is not None and not 1 <= interval <= DAY:
        raise UsageError("--interval is out of range. Choose from 1s to 1d")
    given, paths = context.params, options.whole_files(paths, config)

    def task(config: Config) -> Task:
        checked_sources(paths, config)
        config = config.with_options(detectors=detectors)
        options.warn_of_unused_parameters(config)
        config = dataclasses.replace(config, interval=Duration(interval or config.interval))
        return Task(paths, config, jobs)

    def reload() -> Task:
        chosen = {name: given[name] for name in ("state_dir", "profile", "parameters", "daemon")}
        return task(load_config(given["config_file"]).with_options(**chosen))

    Daemon(task(config), reload, warn).serve()
