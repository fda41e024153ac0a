import sys
import time

import click

from rrdwrap.cli import operator, options
from rrdwrap.config import Config
from rrdwrap.errors import UsageError
from rrdwrap.incidents.importance import by_importance
from rrdwrap.listing.formats import write_records
from rrdwrap.store import Database
from rrdwrap.store.marks import ACK_FIELDS, find_subject, load_acks, remove_acks, save_ack
from rrdwrap.times import format_time
from rrdwrap.wording.text import describe_event


@click.command("ack")
@click.argument("ids", nargs=-1, metavar="[ID]...")
@options.with_config("state_dir")
@click.option("--comment", "--reason", default="", callback=operator.as_text, help="For others.")
@operator.author
@click.option("--undo", is_flag=True, help="Take the acknowledgement back.")
@options.output_format()
def command(
    ids: tuple[str, ...], config: Config, comment: str, author: str, undo: bool, style: str
) -> None:
    """Say that an event or incident is in hand.

    Reminders stop and `check` does not count it, unless it becomes more severe. Its closing is
    still sent. The start of an ID is enough. Without an ID, list what is acknowledged and open.
    """
    if not ids:
        if undo or comment:
            raise UsageError("give the ID of an event or incident. `rrdwrap events` lists them")
        _list(config, style)
        return
    with operator.changing(config) as database:
        subjects = [find_subject(database, typed) for typed in ids]
        for identifier, events in subjects:
            if undo:
                # Either of the two would keep an event acknowledged.
                remove_acks(
                    database, (i for event in events for i in (event.id, event.incident or ""))
                )
            else:
                save_ack(database, identifier, time.time(), author, comment)
    for identifier, events in subjects:
        done = "No longer acknowledged:" if undo else "Acknowledged"
        more = f", and {len(events) - 1:,} more" * (len(events) > 1)
        click.echo(
            f"{done} {identifier} ({describe_event(by_importance(events)[0], config.zone)}{more})"
        )


def _list(config: Config, style: str) -> None:
    with Database(config.state_folder()) as database:
        acks = load_acks(database)
    if style == "table":
        acks = [ack | {"at": format_time(ack["at"], config.zone)} for ack in acks]
    if acks or style != "table":
        write_records(sys.stdout, style, ACK_FIELDS, acks)
    else:
        click.echo("Nothing open is acknowledged.")
