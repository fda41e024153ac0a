"""The options that choose events, for every command that reads them."""

import dataclasses
import functools
from typing import Any

import click

from rrdwrap.cli import options
from rrdwrap.detector.registry import GROUP_DETECTOR, detector_class
from rrdwrap.errors import UsageError
from rrdwrap.events import KINDS
from rrdwrap.store import EventFilter


def _fraction(context: click.Context, option: click.Parameter, text: str | None) -> float | None:
    if text is None:
        return None
    try:
        number = abs(float(text.strip().removesuffix("%")))
    except ValueError:
        raise UsageError(f"--min-change {text!r} is not a number. Write 50% or 0.5") from None
    return number / 100 if "%" in text else number


_OPTIONS = (
    options.period,
    click.option("--file", metavar="GLOB", help="Only this file, folder, host or series."),
    options.data_source,
    options.detectors("This detector's events instead of the verdict's."),
    click.option(
        "--kind", "kinds", type=click.Choice(KINDS), multiple=True, help="May be repeated."
    ),
    click.option("--open", is_flag=True, help="Only events that have not ended."),
    click.option("--min-change", metavar="SIZE", callback=_fraction, help="As in 50% or 0.5."),
    options.duration("--min-duration", "Only events that have lasted this long."),
    click.option("--incident", metavar="ID", help="Only the events of this incident."),
)


def event_filters(function: options.Command) -> options.Command:
    """Put it below `with_config`. The command gets one `wanted` argument."""

    @functools.wraps(function)
    def call(**arguments: Any) -> Any:
        chosen = {
            field.name: arguments.pop(field.name) for field in dataclasses.fields(EventFilter)
        }
        for name in set(chosen["detectors"]) - {GROUP_DETECTOR}:
            detector_class(name)  # a misspelt name would find nothing, and look like good news
        return function(wanted=EventFilter(**chosen), **arguments)

    decorated: options.Command = call
    for option in reversed(_OPTIONS):
        decorated = option(decorated)
    return decorated
