import math
import sys
from collections.abc import Sequence
from functools import partial

import click

from rrdwrap.cli import operator, options
from rrdwrap.cli.console import exit_on_failures
from rrdwrap.config import Config
from rrdwrap.config.notify import Channel
from rrdwrap.errors import RrdwrapError, UsageError
from rrdwrap.listing.formats import write_records
from rrdwrap.notify.channels import attempt
from rrdwrap.notify.compose import trial
from rrdwrap.parsing.schema import suggest
from rrdwrap.store import Database, outbox
from rrdwrap.workers.forked import Forked


@click.command("notify")
@click.argument("names", nargs=-1, metavar="[CHANNEL]...")
@options.with_config("state_dir")
@click.option("--test", is_flag=True, help="Send a test message. It exits with 1 if one fails.")
@click.option("--discard", is_flag=True, help="Give up the messages that wait.")
@options.output_format()
def command(names: tuple[str, ...], config: Config, test: bool, discard: bool, style: str) -> None:
    """Show or test the channels that alerts go to.

    A CHANNEL is a name from the configuration. The default is all of them.
    """
    if test and discard:
        raise UsageError("give either --test or --discard")
    channels = _chosen(config, names)
    if test:
        _test(channels, config)
    elif discard:
        with operator.changing(config) as database:
            count = sum(outbox.discard_waiting(database, each.name, math.inf) for each in channels)
        click.echo(f"Messages discarded: {count:,}")
    else:
        _show(channels, config, style)


def _chosen(config: Config, names: Sequence[str]) -> list[Channel]:
    known = {channel.name: channel for channel in config.notify.channel}
    if not known:
        raise UsageError("there is no channel. Add a [[notify.channel]] to the --config file")
    for name in names:
        if name not in known:
            raise UsageError(f"there is no channel {name!r}. {suggest(name, known)}")
    return [known[name] for name in dict.fromkeys(names or known)]


def _test(channels: Sequence[Channel], config: Config) -> None:
    senders = [Forked(partial(attempt, trial(each.name), each, config)) for each in channels]
    failures = []
    for channel, sender in zip(channels, senders, strict=True):
        try:
            problem = sender.result()
        except RrdwrapError as error:
            problem = str(error)
        if problem:
            failures.append(RrdwrapError(f"channel {channel.name}: {problem}."))
        else:
            click.echo(f"{channel.name}: sent")
    exit_on_failures(failures)


def _show(channels: Sequence[Channel], config: Config, style: str) -> None:
    with Database(config.state_folder()) as database:
        known = outbox.channel_health(database) if database.exists() else []
    health = {each.name: each._asdict() for each in known}
    records = (
        {"name": each.name, "type": each.type, "waiting": 0, "problem": ""}
        | health.get(each.name, {})
        for each in channels
    )
    write_records(sys.stdout, style, ("name", "type", "waiting", "problem"), records)
