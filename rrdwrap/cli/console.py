"""Messages and progress on standard error."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any

import click

from rrdwrap.wording.text import printable
from rrdwrap.workers.pool import Progress


def warn(message: object) -> None:
    click.echo(f"rrdwrap: {printable(str(message))}", err=True)


def exit_on_failures(errors: Sequence[Exception]) -> None:
    """Name each file that failed, and exit with 1 if any did."""
    for message in dict.fromkeys(map(str, errors)):
        warn(message)
    if errors:
        sys.exit(1)


@contextmanager
def progress_bar(label: str) -> Iterator[Progress | None]:
    """A bar on a terminal, and nothing under cron."""
    if not sys.stderr.isatty():
        yield None
        return
    with ExitStack() as stack:
        bar: Any = None

        def show(done: int, total: int) -> None:
            nonlocal bar
            if bar is None:
                new = click.progressbar(length=total, label=label, show_pos=True, file=sys.stderr)
                bar = stack.enter_context(new)
            bar.update(done - bar.pos)

        yield show
