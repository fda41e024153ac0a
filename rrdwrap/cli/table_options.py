"""Options that say how a table is written, for the commands that read one."""

import functools
from typing import Any, get_args
from zoneinfo import ZoneInfo

import click

from rrdwrap.cli.console import warn
from rrdwrap.cli.options import Command
from rrdwrap.tables import Dialect, Table
from rrdwrap.tables.table import DateOrder, Decimal

_SEPARATORS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}


def _zone(context: click.Context, option: click.Parameter, name: str | None) -> ZoneInfo | None:
    try:
        return None if name is None else ZoneInfo("UTC" if name.lower() == "utc" else name)
    except (KeyError, ValueError, OSError):
        raise click.BadParameter("Write it like UTC or Europe/Paris.") from None


def _separator(context: click.Context, option: click.Parameter, text: str | None) -> str | None:
    separator = _SEPARATORS.get(text or "", text)
    if separator is not None and (len(separator) != 1 or separator in '\r\n"'):
        raise click.BadParameter("Give one character, or tab or space.")
    return separator


_OPTIONS = (
    click.option(
        "--date-order",
        type=click.Choice(get_args(DateOrder)),
        help="The order of day, month and year, where the dates leave it open.",
    ),
    click.option(
        "--timezone",
        "zone",
        metavar="ZONE",
        callback=_zone,
        help="The zone of times that have no offset.  [default: local]",
    ),
    click.option("--decimal", type=click.Choice(get_args(Decimal)), help="The decimal mark."),
    click.option("--separator", metavar="CHAR", callback=_separator, help="Or tab, or space."),
    click.option("--encoding", metavar="NAME", help="The code page of a file that is not Unicode."),
    click.option(
        "--skip-bad", is_flag=True, help="Leave out unreadable cells and rows, and go on."
    ),
)


def with_dialect(function: Command) -> Command:
    """The command gets them as one `dialect` argument. Put this below `with_config`."""

    @functools.wraps(function)
    def call(**arguments: Any) -> Any:
        chosen = {name: arguments.pop(name) for name in vars(Dialect())}
        chosen["zone"] = chosen["zone"] or arguments["config"].zone
        return function(dialect=Dialect(**chosen), **arguments)

    decorated: Command = call
    for option in reversed(_OPTIONS):
        decorated = option(decorated)
    return decorated


def show_notes(table: Table) -> None:
    for note in dict.fromkeys(table.notes):
        warn(f"{table.path}: {note}.")
