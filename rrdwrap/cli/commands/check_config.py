import sys
import time
from collections.abc import Sequence

import click

from rrdwrap.cli import options
from rrdwrap.cli.console import exit_on_failures, progress_bar, warn
from rrdwrap.config import Config
from rrdwrap.errors import RrdwrapError, UsageError
from rrdwrap.events.silence import Silence
from rrdwrap.listing.formats import write_records
from rrdwrap.notify import coverage
from rrdwrap.notify.audience import channel_problems, hearers, read_series
from rrdwrap.parsing.patterns import series_matches, typed_pattern
from rrdwrap.store import Database
from rrdwrap.store.silences import load_silences
from rrdwrap.wording.text import printable

_MOST_ERRORS = 5


@click.command("check-config")
@click.argument("paths", nargs=-1, metavar="[PATH]...", type=options.SOURCE)
@options.with_config("state_dir", "daemon")
@click.option("--series", "named", metavar="NAME", help="Show who would hear of this series.")
@options.output_format()
def command(paths: tuple[str, ...], config: Config, named: str | None, style: str) -> None:
    """Check the configuration, and who would hear of what.

    It shows how many series each rule, channel and silence fits, and exits with 1 if something
    fits nothing or cannot work. The series are those in the PATHs, or in the configured sources,
    or else those that the job has seen. Nothing is sent or changed.
    """
    now, stored, silences = time.time(), [], []
    with Database(config.state_folder()) as database:
        if database.exists():
            stored = coverage.stored_series(database)
            silences = load_silences(database, '"end" IS NULL OR "end" > ?', now)
    series, paths = stored, options.whole_files(paths, config)
    if paths or config.sources:
        with progress_bar("Reading") as progress:
            series, errors = read_series(paths, config, stored, progress)
        for error in errors[:_MOST_ERRORS]:
            warn(error)
    if not series:
        raise UsageError("there is no series to check against. Name a folder, or set 'sources'")
    if named is None:
        _show_fits(config, series, silences, style)
    else:
        _show_hearers(typed_pattern(named), config, series, silences, style)


def _show_fits(
    config: Config, series: Sequence[coverage.Series], silences: Sequence[Silence], style: str
) -> None:
    fits = [
        *coverage.rule_fits(config, series),
        *coverage.channel_fits(config, series),
        *coverage.silence_fits(silences, series),
    ]
    if style == "table":
        watched = sum(not each.skipped for each in series)
        state = f"{config.file} is valid" if config.file else "There is no configuration file"
        click.echo(printable(f"{state}. Series watched: {watched:,} of {len(series):,}."))
    if fits or style != "table":
        columns = coverage.Fit._fields[: -1 if style == "table" else None]
        write_records(sys.stdout, style, columns, (fit._asdict() for fit in fits))
    if not config.notify.channel:
        warn("there is no channel, so nobody is told. Add a [[notify.channel]]")
    elif unheard := coverage.unheard(config, series):
        warn(f"no channel hears of {len(unheard):,} series at once, such as {unheard[0].label!r}")
    problems = [f"{fit.what} {fit.name}: {fit.problem}" for fit in fits if fit.problem]
    problems += config.names.prepare()
    problems += config.names.misfits((each.file, each.ds) for each in series)
    exit_on_failures([*map(RrdwrapError, [*problems, *channel_problems(config)])])


def _show_hearers(
    pattern: str,
    config: Config,
    series: Sequence[coverage.Series],
    silences: Sequence[Silence],
    style: str,
) -> None:
    found = [
        each for each in series if series_matches((pattern,), each.file, each.label, each.former)
    ]
    if not found:
        raise UsageError(f"{pattern!r} fits no series{coverage.nearest_name(pattern, series)}")
    records = (
        {"series": each.label, "channel": channel, "hears": words}
        for each in found
        for channel, words in hearers(each, config, silences, time.time())
    )
    write_records(sys.stdout, style, ("series", "channel", "hears"), records)
