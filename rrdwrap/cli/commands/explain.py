import time

import click

from rrdwrap.cli import options
from rrdwrap.cli.subjects import resolve_subject
from rrdwrap.config import Config
from rrdwrap.explain.moment import explain_file
from rrdwrap.times import parse_time
from rrdwrap.wording.text import printable


@click.command("explain")
@click.argument("file", type=options.SOURCE)
@options.with_config("state_dir", "profile", "parameters", "daemon")
@options.data_source
@click.option("--at", metavar="TIME", help="Such as '2026-03-01 14:30' or 3h.  [default: the end]")
@options.detectors("Replay with this detector instead of the default ones.")
def command(
    file: str, config: Config, ds: str | None, at: str | None, detectors: tuple[str, ...]
) -> None:
    """Say why a series did or did not alert, and who was told.

    FILE is an RRD file, a series' name as `status` shows it, or the id of an event or incident.
    It writes nothing, and works before the first run too.

    \b
    Examples:
      rrdwrap explain 'web1 load'
      rrdwrap explain 'web1 load' --at 'yesterday 14:30'
      rrdwrap explain 4483193d
    """
    config = config.with_options(detectors=detectors)
    options.warn_of_unused_parameters(config)
    subject = resolve_subject(file, config)
    moment = subject.at if at is None else parse_time(at, zone=config.zone)
    for line in explain_file(subject.file, config, ds or subject.ds, moment, time.time()):
        click.echo(printable(line))
