"""The labeller's options, for `label`, `evaluate` and `tune`."""

from contextlib import suppress

import click

from rrdwrap.cli import options
from rrdwrap.evaluation import Labeller
from rrdwrap.evaluation.labeller import import_ndimage


def share(name: str, most: float, help: str, default: str | None = None) -> options.Decorator:
    """An option that takes a share above 0, typed as 0.5 or 50%."""

    def read(context: click.Context, option: click.Parameter, text: str | None) -> float | None:
        if text is None:
            return None
        with suppress(ValueError):
            number = float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
            if 0 < number <= most:
                return number
        raise click.BadParameter(f"Write it like 0.3 or 30%, up to {most:.0%}.")

    return click.option(name, metavar="SHARE", default=default, callback=read, help=help)


def labeller_options(function: options.Command) -> options.Command:
    change = "The labeller's smallest change.  [default: 50%]"
    function = share("--min-change", 10, change)(function)
    duration = "The labeller's shortest event.  [default: 3h]"
    return options.duration("--min-duration", duration)(function)


def labeller_from(min_duration: int | None, min_change: float | None) -> Labeller:
    import_ndimage()  # here, so that its lack is one error and not one for each series
    duration = Labeller.min_duration if min_duration is None else min_duration
    return Labeller(duration, min_change or Labeller.min_change)
