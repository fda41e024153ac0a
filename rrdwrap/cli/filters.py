"""The options that choose events, for every command that reads them."""

import dataclasses
import functools
from typing import Any

import click

from rrdwrap.cli import options
from rrdwrap.detector.registry import GROUP_DETECTOR, detector_class
from rrdwrap.errors import UsageError
from rrdwrap.events.event import KINDS, PATTERNS, SEVERITIES
from rrdwrap.store import EventFilter


def _fraction(context: click.Context, option: click.Parameter, text: str | None) -> float | None:
    if text is None:
        return None
    try:
        number = abs(float(text.strip().removesuffix("%")))
    except ValueError:
        raise UsageError(f"--min-change {text!r} is not a number. Write 50% or 0.5") from None
    return number / 100 if "%" in text else number


severity = click.option(
    "--severity",
    type=click.Choice(SEVERITIES, case_sensitive=False),
    help="Only events that are at least this severe.",
)
patterns = click.option(
    "--pattern",
    "patterns",
    type=click.Choice(PATTERNS, case_sensitive=False),
    metavar="NAME",
    multiple=True,
    help=f"Only troubles of this shape: {', '.join(PATTERNS)}. May be repeated.",
)
_OPTIONS = (
    options.period,
    severity,
    patterns,
    click.option("--host", metavar="NAME", help="Only the host with exactly this name."),
    click.option(
        "--file", metavar="GLOB", help="Only the files, folders or series' names that fit this."
    ),
    options.data_source,
    options.detectors("This detector's events instead of those that alert."),
    click.option(
        "--kind",
        "kinds",
        type=click.Choice(KINDS),
        multiple=True,
        help="Only falls, rises, unknown values or files that stopped. May be repeated.",
    ),
    click.option("--open", is_flag=True, help="Only events that have not ended."),
    click.option(
        "--min-change",
        metavar="SIZE",
        callback=_fraction,
        help="Only events that were this large at their worst, as in 50% or 0.5.",
    ),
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
