import sys
import time
from collections import Counter
from collections.abc import Sequence

import click

from rrdwrap.cli import options
from rrdwrap.cli.console import progress_bar
from rrdwrap.config import Config
from rrdwrap.events.event import SEVERITIES
from rrdwrap.listing.formats import Record, write_records
from rrdwrap.notify.replay import Sent, replay, stored_history, with_a_channel
from rrdwrap.store import Database
from rrdwrap.times import DAY, format_time

_USUAL_PERIOD = 30 * DAY
_MOST_SERIES = 10
_TYPES = ("open", "update", "reminder", "close", "digest")


@click.command("replay")
@options.with_config("state_dir")
@options.period
@click.option(
    "--by",
    type=click.Choice(["channel", "series", "message"]),
    help="One list only.  [default: channel, and in a table the top series too]",
)
@options.output_format()
def command(
    config: Config, since: int | None, until: int | None, by: str | None, style: str
) -> None:
    """Count the messages that past events would have caused.

    It plays the recorded events of the last 30 days, or of the period, through the channels as
    they are configured now. Nothing is sent or changed. To try a rule, use `rrdwrap scan`.
    """
    until = min(until or sys.maxsize, int(time.time()))
    since = until - _USUAL_PERIOD if since is None else since
    with Database(config.state_folder()) as database:
        history = stored_history(database, since, until)
    config = with_a_channel(config)
    with progress_bar("Replaying") as progress:
        sent = list(replay(history, config, since, until, progress))
    if by == "message":
        _write_messages(sent, config, style)
    elif by == "series":
        _write_series(_by_series(sent), style)
    elif by or style != "table":
        _write_channels(sent, config, style)
    else:
        period = " to ".join(format_time(moment, config.zone) for moment in (since, until))
        click.echo(f"{len(history.events):,} events from {period} would have sent:\n")
        _write_channels(sent, config, style)
        if series := _by_series(sent):
            click.echo("\nThe series that lead the most messages:\n")
            _write_series(series[:_MOST_SERIES], style)


def _write_channels(sent: Sequence[Sent], config: Config, style: str) -> None:
    columns = ("channel", "messages", *reversed(SEVERITIES), *_TYPES)
    counts: dict[str, Counter[str]] = {each.name: Counter() for each in config.notify.channel}
    for _, channel, message in sent:
        counts[channel].update(["messages", message.type])
        counts[channel][message.severity] += message.type != "digest"
    records = (
        {key: count[key] for key in columns} | {"channel": name} for name, count in counts.items()
    )
    write_records(sys.stdout, style, columns, records)


def _by_series(sent: Sequence[Sent]) -> list[Record]:
    leaders = [message.events[0] for *_, message in sent if message.events]
    labels = {(event.file, event.ds): event.label for event in leaders}
    counts = Counter((event.file, event.ds) for event in leaders)
    return [
        {"messages": count, "series": labels[file, ds], "file": file, "ds": ds}
        for (file, ds), count in counts.most_common()
    ]


def _write_series(records: Sequence[Record], style: str) -> None:
    write_records(sys.stdout, style, ("messages", "series", "file", "ds"), records)


def _write_messages(sent: Sequence[Sent], config: Config, style: str) -> None:
    records = (
        vars(message)
        | {"at": format_time(at, config.zone) if style == "table" else at, "channel": channel}
        for at, channel, message in sent
    )
    more = () if style == "table" else ("severity", "thread")
    write_records(sys.stdout, style, ("at", "channel", "type", *more, "title"), records)
