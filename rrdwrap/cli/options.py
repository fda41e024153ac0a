"""Options that several commands share."""

import functools
import os
from collections.abc import Callable, Sequence
from typing import Any

import click

from rrdwrap.cli.console import warn
from rrdwrap.config import Config, load_config
from rrdwrap.detector import PROFILES, detector_names
from rrdwrap.errors import RrdwrapError, UsageError
from rrdwrap.listing.formats import FORMATS
from rrdwrap.times import parse_duration, parse_time

Command = Callable[..., Any]
Decorator = Callable[[Command], Command]

_CONFIG_OPTIONS: dict[str, Decorator] = {
    "state_dir": click.option(
        "--state-dir",
        type=click.Path(file_okay=False, readable=False),
        envvar="RRDWRAP_STATE_DIR",
        help="Where events, tracks and the alert log are kept.",
    ),
    "daemon": click.option(
        "--daemon", metavar="ADDRESS", envvar="RRDCACHED_ADDRESS", help="Read through rrdcached."
    ),
    "profile": click.option(
        "--profile", type=click.Choice(PROFILES), help="What to look for.  [default: standard]"
    ),
    "parameters": click.option(
        "--set",
        "parameters",
        metavar="DETECTOR.NAME=VALUE",
        multiple=True,
        callback=lambda context, option, texts: _parameters(texts),
        help="Change a detector's parameter, as in dta.alpha=0.1.",
    ),
}


def with_config(*names: str) -> Decorator:
    """Add --config and the named options. The command gets them as one `config` argument."""

    def decorate(function: Command) -> Command:
        @functools.wraps(function)
        def call(config_file: str | None, **arguments: Any) -> Any:
            chosen = {name: arguments.pop(name) for name in names}
            config = load_config(config_file).with_options(**chosen)
            for name in ("since", "until"):
                if arguments.get(name) is not None:
                    arguments[name] = parse_time(arguments[name], zone=config.zone)
            _check_period(arguments.get("since"), arguments.get("until"))
            return function(config=config, **arguments)

        decorated: Command = call
        for name in reversed(names):
            decorated = _CONFIG_OPTIONS[name](decorated)
        return click.option(
            "--config",
            "config_file",
            type=click.Path(dir_okay=False),
            envvar="RRDWRAP_CONFIG",
            help="A TOML configuration file.",
        )(decorated)

    return decorate


def warn_of_unused_parameters(config: Config) -> None:
    """Call it once --detector has been applied."""
    for name in config.unused_parameters():
        warn(f"--set has no effect on {name}, which is not in use. Add it with --detector")


def period(function: Command) -> Command:
    """--since and --until. `with_config` turns them into unix seconds, in the configured zone."""
    function = click.option("--until", metavar="TIME", help="The end of the period.")(function)
    since_help = "The start of the period: 3d, yesterday, now-2h, 2026-03-01 or unix seconds."
    return click.option("--since", metavar="TIME", help=since_help)(function)


def duration(name: str, help: str) -> Decorator:
    """An option that takes a duration, and gives seconds or None."""
    return click.option(
        name,
        metavar="DURATION",
        callback=lambda context, option, text: None if text is None else parse_duration(text),
        help=help,
    )


def output_format(*more: str) -> Decorator:
    """--format, which the command gets as `style`."""
    choices = click.Choice([*FORMATS, *more])
    return click.option("--format", "style", type=choices, default="table", show_default=True)


def detectors(help: str) -> Decorator:
    return click.option(
        "--detector",
        "detectors",
        metavar="NAME",
        multiple=True,
        shell_complete=lambda context, option, start: [
            name for name in detector_names() if name.startswith(start)
        ],
        help=f"{help} May be repeated.",
    )


jobs = click.option(
    "--jobs", type=click.IntRange(1, 1024), metavar="N", help="Processes.  [default: one a core]"
)
data_source = click.option("--ds", metavar="NAME", help="The data source.")
# Unreadable or missing files are reported one by one, so that the others are still done.
SOURCE = click.Path(readable=False)


def _parameters(texts: Sequence[str]) -> dict[str, dict[str, str]]:
    parameters: dict[str, dict[str, str]] = {}
    for text in texts:
        key, equals, value = text.partition("=")
        detector, dot, name = key.strip().partition(".")
        if not (equals and dot):
            raise UsageError(f"--set {text!r} is incomplete. Write it like dta.alpha=0.1")
        parameters.setdefault(detector, {})[name] = value.strip()
    return parameters


def _check_period(since: int | None, until: int | None) -> None:
    if since is not None and until is not None and since > until:
        raise UsageError("--since is later than --until. Swap them")


def whole_files(typed: tuple[str, ...], config: Config) -> tuple[str, ...]:
    """For the job's commands: a series' name stands for its file, and never stops the others."""
    # rrdcached's files look like names, and a scheduled run must not pay for a search.
    if config.daemon or all(os.path.isabs(text) or os.path.lexists(text) for text in typed):
        return typed
    from rrdwrap.cli.subjects import resolve_paths

    try:
        return resolve_paths(typed, config)[0]
    except RrdwrapError:
        return typed
