import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any, NoReturn

import click

from rrdwrap import __version__
from rrdwrap.cli import options
from rrdwrap.cli.filters import event_filters
from rrdwrap.config import Config
from rrdwrap.errors import RrdwrapError
from rrdwrap.health.check import Answer, Limits, Range, Status, check
from rrdwrap.store import Database, EventFilter
from rrdwrap.times import MINUTE
from rrdwrap.workers.forked import Forked

MAX_AGE = 30 * MINUTE


class Plugin(click.Command):
    """Whatever goes wrong is UNKNOWN, because to Nagios our usual 1 and 2 are findings."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        with _unknown_on_errors():
            return super().parse_args(ctx, args)

    def invoke(self, ctx: click.Context) -> Any:
        with _unknown_on_errors():
            return super().invoke(ctx)


@click.command("check", Plugin)
@options.with_config("state_dir")
@event_filters
@click.option(
    "--by-severity",
    is_flag=True,
    help="Be CRITICAL while a critical event is open, and WARNING while a warning is.",
)
@click.option(
    "-w", "--warning", metavar="RANGE", help="Warn for more open events above notice than this."
)
@click.option(
    "-c",
    "--critical",
    metavar="RANGE",
    help="Be critical for more than this.  [default: 0, unless -w or --by-severity is given]",
)
@options.duration("--max-age", "The job has stopped if its last run is older.  [default: 30m]")
@click.option(
    "-t",
    "--timeout",
    type=click.IntRange(1, 3600),
    default=10,
    metavar="SECONDS",
    help="Give up on the state folder after this long.  [default: 10]",
)
@click.version_option(__version__, "-V", "--version", prog_name="rrdwrap")
def command(
    config: Config,
    wanted: EventFilter,
    by_severity: bool,
    warning: str | None,
    critical: str | None,
    max_age: int | None,
    timeout: int,
) -> None:
    """Report open events to Nagios, Icinga or LibreNMS, as a plugin.

    It prints one line, and exits with 0 for OK, 1 for WARNING, 2 for CRITICAL and 3 for UNKNOWN.
    Notices do not count, and nor do events that are acknowledged or silenced. It needs only to
    read the state folder.

    \b
    Examples:
      rrdwrap check --by-severity
      rrdwrap check --by-severity --host sw1
      rrdwrap check -w 0 -c 5
    """
    if warning is None and critical is None and not by_severity:
        critical = "0"
    low, high = (Range() if text is None else Range.parse(text) for text in (warning, critical))
    limits = Limits(low, high, MAX_AGE if max_age is None else max_age, by_severity)
    try:
        answer = Forked(partial(_check, config, wanted, limits), timeout).result()
    except TimeoutError:
        answer = Answer(Status.UNKNOWN, f"the state folder gave no answer within {timeout} s")
    _conclude(answer)


def _check(config: Config, wanted: EventFilter, limits: Limits) -> Answer:
    with Database(config.state_folder()) as database:
        return check(database, wanted, limits, time.time(), config.zone)


def _conclude(answer: Answer) -> NoReturn:
    click.echo(answer.line())
    sys.exit(int(answer.status))


@contextmanager
def _unknown_on_errors() -> Iterator[None]:
    try:
        yield
    except click.exceptions.Exit:
        raise
    except click.ClickException as error:
        _conclude(Answer(Status.UNKNOWN, error.format_message()))
    except Exception as error:
        text = str(error) if isinstance(error, RrdwrapError) else repr(error)
        _conclude(Answer(Status.UNKNOWN, text))
