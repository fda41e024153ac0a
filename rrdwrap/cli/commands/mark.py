import sys

import click

from rrdwrap.cli import operator, options
from rrdwrap.config import Config
from rrdwrap.errors import UsageError
from rrdwrap.listing.formats import write_records
from rrdwrap.store import Database
from rrdwrap.store.marks import find_subject, load_marks, save_marks
from rrdwrap.wording.text import describe_event


@click.command("mark")
@click.argument("ids", nargs=-1, metavar="[ID]...")
@options.with_config("state_dir")
@click.option("--real", is_flag=True, help="It was worth knowing about.")
@click.option("--false", is_flag=True, help="It was a false alarm.")
@click.option("--clear", is_flag=True, help="Take the mark away.")
@options.output_format()
def command(
    ids: tuple[str, ...], config: Config, real: bool, false: bool, clear: bool, style: str
) -> None:
    """Say whether an event or incident was real.

    After --false, later events of that series are only notices if they have the same pattern and
    direction, and are not clearly larger. `evaluate` and `tune` use the marks as labels. The start
    of an ID is enough. Without an ID, list the marks.
    """
    if real + false + clear != bool(ids):
        raise UsageError("give an ID and one of --real, --false and --clear")
    if not ids:
        _list(config, style)
        return
    with operator.changing(config) as database:
        events = [event for typed in ids for event in find_subject(database, typed)[1]]
        save_marks(database, events, None if clear else real)
    done = "Unmarked" if clear else f"Marked as {'real' if real else 'false'}"
    more = f", and {len(events) - 1:,} more" * (len(events) > 1)
    click.echo(f"{done}: {describe_event(events[0], config.zone)}{more}")
    if false:
        click.echo("Later events like this one will be notices, unless they are clearly larger.")


def _list(config: Config, style: str) -> None:
    with Database(config.state_folder()) as database:
        marks = load_marks(database)
    records = (
        event.as_dict()
        | {"mark": "real" if real else "false", "event": describe_event(event, config.zone)}
        for event, real in marks
    )
    if style != "table":
        write_records(
            sys.stdout, style, ("id", "mark", "file", "ds", "kind", "start", "end"), records
        )
    elif marks:
        write_records(sys.stdout, style, ("id", "mark", "event"), records)
    else:
        click.echo("No marks.")
