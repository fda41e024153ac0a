"""What the commands that record an operator's word have in common."""

import getpass
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import click

from rrdwrap.config import Config
from rrdwrap.files.names import path_text
from rrdwrap.store import Database


def _user() -> str:
    with suppress(KeyError, OSError):
        return os.environ.get("SUDO_USER") or getpass.getuser()
    return str(os.getuid())


def as_text(context: click.Context, option: click.Parameter, value: str | None) -> str | None:
    """A callback for free text, which a terminal need not have sent as UTF-8."""
    return value and path_text(value)


author = click.option(
    "--author", default=_user, callback=as_text, metavar="NAME", help="[default: your login]"
)


@contextmanager
def changing(config: Config) -> Iterator[Database]:
    """One transaction on a database that a run has already made."""
    with Database(config.state_folder()) as database:
        database.get("last_run")
    with Database(config.state_folder(), "w") as database, database.transaction(durable=True):
        yield database
