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
from rrdwrap.listing.by_incident import find_incidents, write_incidents
from rrdwrap.listing.formats import write_events, write_notices_left_out
from rrdwrap.listing.handling import Handling
from rrdwrap.listing.plateau_report import write_plateau_report
from rrdwrap.store import Database, EventFilter, queries
from rrdwrap.store.marks import find_subject
from rrdwrap.wording.text import printable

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
    """List the troubles that runs have found, or explain one.

    An event is one trouble in one series, and an incident is the events that belong together. ID
    is the start of an event's id, or of an incident's, whose events are then listed. Lists for
    people leave notices out and count them. JSON and CSV have them all.

    \b
    Examples:
      rrdwrap events --open --by incident     what is wrong now
      rrdwrap events --since 3d --host sw1    one host, lately
      rrdwrap events --severity notice        with the notices
      rrdwrap events 4483193d                 one event, explained
    """
    out, zone = sys.stdout, config.zone
    if by and (event_id or style == "plateau" or order != "time"):
        raise UsageError("--by goes with neither an ID, --sort nor --format plateau")
    if style == "plateau":
        wanted = dataclasses.replace(wanted, detectors=["plateau"])
    asks_for_all = wanted.severity or wanted.detectors or wanted.incident or event_id
    hides_notices = style == "table" and not asks_for_all
    if hides_notices:
        wanted = dataclasses.replace(wanted, severity="warning")
    with Database(config.state_folder()) as database:
        handling = Handling(database, time.time(), zone)
        named = find_subject(database, event_id)[1] if event_id else []
        counts_notices = hides_notices and by != "incident"
        notices = queries.count_notices(database, wanted) if counts_notices else 0
        if by == "incident":
            found = find_incidents(database, wanted, limit)
            notices = found.notices * hides_notices
            write_incidents(out, style, found, zone, handling)
        elif by == "series":
            counts = queries.noisiest_series(database, wanted, limit or NOISIEST_SHOWN)
            history.write_noisiest(out, style, counts)
        elif by == "hour":
            history.write_hours(out, style, queries.events_by_hour(database, wanted, zone))
        elif len(named) == 1 and style == "table":
            history.write_event_in_full(out, named[0], zone, handling)
        else:
            events = named or queries.find_events(database, wanted, order, limit)
            if style == "plateau":
                write_plateau_report(out, events, zone)
            else:
                write_events(out, style, events, zone, handling.describe)
            if style == "table" and named and (handled := handling.describe_all(named)):
                click.echo(printable(f"Handling: {handled}"))
        write_notices_left_out(out, notices)
        if remark := queries.unfit_pattern(database, wanted):
            warn(f"{remark}. `rrdwrap status` lists them")
