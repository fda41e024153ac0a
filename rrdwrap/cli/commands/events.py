import dataclasses
import sys
import time
from typing import get_args

import click

from rrdwrap.cli import options
from rrdwrap.cli.console import warn
from rrdwrap.cli.filters import event_filters
from rrdwrap.config import Config
from rrdwrap.errors import UsageError
from rrdwrap.listing import history
from rrdwrap.listing.formats import write_events
from rrdwrap.listing.plateau_report import write_plateau_report
from rrdwrap.store import Database, EventFilter, queries
from rrdwrap.store.incidents import load_incidents
from rrdwrap.store.marks import find_subject
from rrdwrap.store.standing import Standings

NOISIEST_SHOWN = 20


@click.command("events")
@click.argument("event_id", metavar="[ID]", required=False)
@options.with_config("state_dir")
@event_filters
@click.option(
    "--sort",
    "order",
    type=click.Choice(get_args(queries.Order)),
    default="time",
    help="Oldest first by time (the default), and largest first by size.",
)
@click.option(
    "--limit",
    type=click.IntRange(1, 10**9),
    metavar="N",
    help="Only the newest, largest or noisiest N.",
)
@click.option(
    "--by",
    type=click.Choice(["incident", "series", "hour"]),
    help="List incidents, or count events by series or by hour of day.",
)
@options.output_format("plateau")
def command(
    event_id: str | None,
    config: Config,
    wanted: EventFilter,
    order: queries.Order,
    limit: int | None,
    by: str | None,
    style: str,
) -> None:
    """List recorded events, or show one in full.

    ID is the start of an event's id, or of an incident's, whose events are then listed.
    """
    out, zone = sys.stdout, config.zone
    if by and (event_id or style == "plateau" or order != "time"):
        raise UsageError("--by goes with neither an ID, --sort nor --format plateau")
    if style == "plateau":
        wanted = dataclasses.replace(wanted, detectors=["plateau"])
    with Database(config.state_folder()) as database:
        named = find_subject(database, event_id)[1] if event_id else []
        if by == "incident":
            ids = queries.find_incident_ids(database, wanted, limit)
            history.write_incidents(out, style, load_incidents(database, ids), zone)
        elif by == "series":
            counts = queries.noisiest_series(database, wanted, limit or NOISIEST_SHOWN)
            history.write_noisiest(out, style, counts)
        elif by == "hour":
            history.write_hours(out, style, queries.events_by_hour(database, wanted, zone))
        elif len(named) == 1 and style == "table":
            (event,) = named
            standing = Standings(database, time.time(), zone).of(event)
            notes = {"standing": standing} if standing in ("acknowledged", "silenced") else {}
            history.write_event_in_full(out, event, zone, notes)
        else:
            events = named or queries.find_events(database, wanted, order, limit)
            if style == "plateau":
                write_plateau_report(out, events, zone)
            else:
                write_events(out, style, events, zone)
        if remark := queries.unfit_pattern(database, wanted):
            warn(f"{remark}. `rrdwrap status` lists them")
