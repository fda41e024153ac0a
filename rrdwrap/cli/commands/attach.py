from itertools import chain

import click

from rrdwrap.attach import attach
from rrdwrap.cli import options
from rrdwrap.cli.console import exit_on_failures
from rrdwrap.cli.subjects import resolve_paths
from rrdwrap.config import Config
from rrdwrap.errors import FileError
from rrdwrap.wording.text import printable


@click.command("attach")
@click.argument("paths", nargs=-1, required=True, type=options.SOURCE)
@options.with_config("state_dir", "daemon")
@click.option(
    "--ds", metavar="NAME", multiple=True, help="May be repeated.  [default: all that are watched]"
)
@click.option("--dry-run", is_flag=True, help="Print what would be added, and write nothing.")
def command(paths: tuple[str, ...], config: Config, ds: tuple[str, ...], dry_run: bool) -> None:
    """Add alert and score data sources, such as in_alert, to the poller's own files.

    A PATH is an RRD file, a folder to search, or the name of a series or a host.

    The poller can keep running. Each later run
    fills the new cells, so give both commands the same --state-dir.

    Do not attach a file that is updated with both --template and --daemon: rrdcached would
    discard those updates.
    """
    errors, unfilled = [], False
    groups = by_data_sources(paths, config, ds)
    outcomes = (attach(some, config, ds=names, dry_run=dry_run) for some, names in groups)
    for outcome in chain.from_iterable(outcomes):
        if isinstance(outcome, FileError):
            errors.append(outcome)
            continue
        if outcome.added:
            news = f"{'would add' if dry_run else 'added'} {', '.join(outcome.added)}"
        elif outcome.present:
            news = f"already has {', '.join(outcome.present)}"
        else:
            news = "nothing added, as none of its data sources is watched and tracked"
        click.echo(printable(f"{outcome.path}: {news}"))
        unfilled |= bool(outcome.empty)
    if unfilled:
        folder = printable(config.state_folder())
        click.echo(f"Some columns stay empty until a run has made their track in {folder}.")
    exit_on_failures(errors)


def by_data_sources(
    typed: tuple[str, ...], config: Config, ds: tuple[str, ...]
) -> list[tuple[list[str], tuple[str, ...]]]:
    """The paths that were meant, in groups that each have their own data sources."""
    paths, chosen = resolve_paths(typed, config)
    groups: dict[tuple[str, ...], list[str]] = {}
    for path in paths:
        groups.setdefault(ds or tuple(chosen.by_file.get(path, ())), []).append(path)
    return [(some, names) for names, some in groups.items()]
