import sys

import click

from rrdwrap.cli import options
from rrdwrap.cli.filters import event_filters
from rrdwrap.config import Config
from rrdwrap.outputs.tables import write_events
from rrdwrap.store import Database, EventFilter, find_events


@click.command("events")
@options.with_config("state_dir")
@event_filters
@options.output_format()
def command(config: Config, style: str, wanted: EventFilter) -> None:
    """List recorded events."""
    with Database(config.state_folder()) as database:
        events = find_events(database, wanted)
    write_events(sys.stdout, style, events, config.zone)
