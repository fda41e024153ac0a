import sys
import time
from collections import Counter

import click

from rrdwrap.cli import options
from rrdwrap.config import Config
from rrdwrap.health.status import STATES, SeriesStatus, describe_last_run, series_statuses
from rrdwrap.listing.formats import write_records
from rrdwrap.parsing.patterns import series_matches, typed_pattern
from rrdwrap.store import Database
from rrdwrap.store.last_run import load_last_run
from rrdwrap.times import format_time


@click.command("status")
@click.argument("names", nargs=-1, metavar="[GLOB]...")
@options.with_config("state_dir")
@click.option("--file", metavar="GLOB", help="Only this file, folder, host or series.")
@click.option("--state", "states", type=click.Choice(STATES), multiple=True, help="Only these.")
@options.output_format()
def command(
    names: tuple[str, ...], config: Config, file: str | None, states: tuple[str, ...], style: str
) -> None:
    """Show the last run, and each series as learning, normal, alerting or skipped."""
    with Database(config.state_folder()) as database:
        last_run, everything = load_last_run(database), series_statuses(database, config)
    patterns = tuple(map(typed_pattern, [*names, *filter(None, [file])]))
    shown = [
        one
        for one in everything
        if one.state in (states or STATES)
        and (not patterns or series_matches(patterns, one.file, one.label))
    ]
    if style != "table":
        finished = last_run and int(last_run.finished)
        records = ({**one._asdict(), "last_run": finished} for one in shown)
        write_records(sys.stdout, style, (*SeriesStatus._fields, "last_run"), records)
        return
    counts = Counter(one.state for one in everything)
    click.echo(describe_last_run(last_run, time.time(), config))
    click.echo(
        f"Series: {', '.join(f'{counts[name]:,} {name}' for name in STATES if counts[name]) or 0}."
    )
    rows = [
        {
            "state": one.state,
            "series": one.label,
            "last sample": one.last_sample and format_time(one.last_sample, config.zone),
            "reason": one.reason,
        }
        for one in shown
    ]
    if rows:
        click.echo()
        write_records(sys.stdout, style, list(rows[0]), rows)
    elif everything:
        click.echo("None of them matches.")
