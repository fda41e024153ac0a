from itertools import chain

import click

from rrdwrap.attach import detach
from rrdwrap.cli import options
from rrdwrap.cli.commands.attach import by_data_sources
from rrdwrap.cli.console import exit_on_failures
from rrdwrap.config import Config
from rrdwrap.errors import FileError
from rrdwrap.wording.text import printable


@click.command("detach")
@click.argument("paths", nargs=-1, required=True, type=options.SOURCE)
@options.with_config("state_dir", "daemon")
@click.option(
    "--ds", metavar="NAME", multiple=True, help="Only this data source's columns. May be repeated."
)
@click.option("--dry-run", is_flag=True, help="Print what would be removed, and write nothing.")
def command(paths: tuple[str, ...], config: Config, ds: tuple[str, ...], dry_run: bool) -> None:
    """Remove the data sources that `attach` added.

    A PATH is an RRD file, a folder to search, or the name of a series or a host.

    The poller can keep running. Take the columns out
    of your graphs first: rrdgraph fails on a data source that is missing.
    """
    errors = []
    groups = by_data_sources(paths, config, ds)
    outcomes = (detach(some, config, ds=names, dry_run=dry_run) for some, names in groups)
    for outcome in chain.from_iterable(outcomes):
        if isinstance(outcome, FileError):
            errors.append(outcome)
        else:
            news = f"{'would remove' if dry_run else 'removed'} {', '.join(outcome.removed)}"
            click.echo(
                printable(f"{outcome.path}: {news if outcome.removed else 'nothing to remove'}")
            )
    exit_on_failures(errors)
