import os
import time
from collections.abc import Iterable, Sequence
from contextlib import suppress

import click

from rrdwrap.cli import options
from rrdwrap.cli.console import warn
from rrdwrap.config import Config
from rrdwrap.errors import FileError, RrdwrapError, UsageError
from rrdwrap.integrate import install
from rrdwrap.integrate.access import access_warnings
from rrdwrap.integrate.answers import StoredRuns
from rrdwrap.integrate.offered import find_place, integrations
from rrdwrap.integrate.record import load_record
from rrdwrap.schedule.command import program
from rrdwrap.store import Database
from rrdwrap.systems.integrating import Integration, Kept, Plan
from rrdwrap.wording.text import printable

_MOST_LINES, _MOST_COLUMNS, _MOST_PATHS = 30, 160, 12


@click.command("integrate")
@click.argument("system", type=click.Choice(sorted(integrations()), case_sensitive=False))
@options.with_config("state_dir", "daemon")
@click.option("--at", metavar="PATH", help="Where the system is, if not in its usual place.")
@click.option(
    "--user", metavar="NAME", help="Who will read the state folder, if not the usual user."
)
@click.option("--full", is_flag=True, help="Show long files in full.")
@click.option("--write", is_flag=True, help="Write the files, instead of showing them.")
@click.option("--remove", is_flag=True, help="Take them away again.")
def command(
    system: str,
    config: Config,
    at: str | None,
    user: str | None,
    full: bool,
    write: bool,
    remove: bool,
) -> None:
    """Show alerts inside the pages of a monitoring system.

    It shows the files that it would write. They are its own: none of the system's is changed.

    \b
    Examples:
      rrdwrap integrate cacti
      sudo rrdwrap integrate munin --write
    """
    if write and remove:
        raise UsageError("--write and --remove exclude each other. Choose one")
    integration, state_dir = integrations()[system], config.state_folder()
    if not state_dir.isprintable():
        raise UsageError("the state folder's name holds a control character. Choose another")
    record = None
    with suppress(FileError):
        record = load_record(state_dir, system)
    place = find_place(integration, at or (record.place if record else None))
    if record and write and record.place != place:
        raise UsageError(f"it is written for {record.place}. Take that away with --remove first")
    with Database(state_dir) as database:
        runs = StoredRuns(system, config, database, time.time(), program())
        if remove:
            _remove(integration, place, runs)
            return
        if not database.exists():
            remedy = "Run `rrdwrap run` first, or name its state folder with --state-dir"
            raise FileError(state_dir, "no run has used this state folder", remedy)
        plan = integration.plan(place, runs)
        if write:
            _list("Wrote", install.install(integration, place, plan, runs))
        else:
            _show(plan, integration.kept(place, runs), full)
    for warning in (*plan.warnings, *access_warnings(plan.readers, state_dir, user)):
        warn(warning)
    for step in plan.after_writing if write else ["Nothing was written. Add --write to do it."]:
        click.echo(step)


def _remove(integration: Integration, place: str, runs: StoredRuns) -> None:
    steps: Sequence[str] = ()
    with suppress(RrdwrapError):
        steps = integration.plan(place, runs).after_removing
    removed = install.remove(integration, place, runs)
    _list("Removed", removed)
    for step in steps if removed else ["There was nothing to remove."]:
        click.echo(step)


def _list(verb: str, paths: Sequence[str]) -> None:
    for path in paths[:_MOST_PATHS]:
        click.echo(f"{verb} {printable(path)}")
    if len(paths) > _MOST_PATHS:
        click.echo(f"{verb} {len(paths) - _MOST_PATHS:,} more")


def _show(plan: Plan, kept: Iterable[Kept], full: bool) -> None:
    pictures = []
    for text in plan.texts:
        _show_text(f"{text.path}:", text.text, full)
    for file in kept:
        if file.path.endswith(".png"):
            pictures.append(file.path)
        else:
            _show_text(f"{file.path}, which each run keeps current:", str(file.make()), full)
    if pictures:
        folder = printable(os.path.commonpath(list(map(os.path.dirname, pictures))))
        click.echo(f"{folder}: a picture for each of {len(pictures):,} files, kept current.\n")
    for link in plan.links:
        click.echo(printable(f"{link.path}: a link to {link.target}") + "\n")


def _show_text(heading: str, text: str, full: bool) -> None:
    lines = [printable(line.expandtabs(4)) for line in text.rstrip("\n").split("\n")]
    shown = lines if full else [line[:_MOST_COLUMNS] for line in lines[:_MOST_LINES]]
    if shown != lines:
        shown.append("... (--full shows the rest)")
    click.echo("\n".join([printable(heading), *(f"    {line}".rstrip() for line in shown), ""]))
