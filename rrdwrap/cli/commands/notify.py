import math
import sys
import time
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
from rrdwrap.notify.compose import Composer, trial
from rrdwrap.notify.digest import compose_digest
from rrdwrap.notify.replay import with_a_channel
from rrdwrap.notify.spare_copy import save_spare_copy
from rrdwrap.parsing.schema import suggest
from rrdwrap.store import Database, outbox
from rrdwrap.store.events import select_events
from rrdwrap.times import DAY
from rrdwrap.workers.forked import Forked


@click.command("notify")
@click.argument("names", nargs=-1, metavar="[CHANNEL]...")
@options.with_config("state_dir")
@click.option("--test", is_flag=True, help="Send a test message. It exits with 1 if one fails.")
@click.option("--discard", is_flag=True, help="Give up the messages that wait.")
@click.option("--digest", is_flag=True, help="Print a channel's digest as it would be now.")
@options.output_format()
def command(
    names: tuple[str, ...], config: Config, test: bool, discard: bool, digest: bool, style: str
) -> None:
    """Show or test the channels that alerts go to.

    A CHANNEL is a name from the configuration. The default is all of them.
    """
    if test + discard + digest > 1:
        raise UsageError("give only one of --test, --discard and --digest")
    channels = _chosen(with_a_channel(config) if digest else config, names)
    if digest:
        _print_digest(next((each for each in channels if each.digest), channels[0]), config)
    elif test:
        _test(channels, config)
    elif discard:
        with operator.changing(config) as database:
            count = sum(outbox.discard_waiting(database, each.name, math.inf) for each in channels)
            save_spare_copy(database)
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
    senders = [
        Forked(partial(attempt, trial(each.name, config), each, config)) for each in channels
    ]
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


def _print_digest(channel: Channel, config: Config) -> None:
    now = time.time()
    since = now - DAY * (channel.digest_time.days if channel.digest_time else 1)
    with Database(config.state_folder()) as database:
        closed = select_events(database, '"end" > ? AND +alerting', since)
        message = compose_digest(Composer(database, config, channel, now), closed, since)
    click.echo(f"{message.title}\n\n{message.text}")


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
