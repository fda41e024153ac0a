import sys
from typing import Any

import click

from rrdwrap.cli import options
from rrdwrap.config import Config
from rrdwrap.events import KINDS
from rrdwrap.outputs.tables import write_events
from rrdwrap.store import Database, EventFilter, find_events


@click.command("events")
@options.with_config("state_dir")
@options.period
@click.option("--file", metavar="GLOB", help="Only sources whose path, or its end, matches.")
@options.data_source
@options.detectors("Show this detector's events instead of the verdict's.")
@click.option("--kind", "kinds", type=click.Choice(KINDS), multiple=True, help="May be repeated.")
@click.option("--open", is_flag=True, help="Only events that have not ended.")
@options.output_format()
def command(config: Config, style: str, **filters: Any) -> None:
    """List recorded events."""
    with Database(config.state_folder()) as database:
        events = find_events(database, EventFilter(**filters))
    write_events(sys.stdout, style, events, config.zone)
