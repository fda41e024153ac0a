import dataclasses
import re
import sys
import time
from datetime import tzinfo
from typing import Any

import click

from rrdwrap.cli import operator, options
from rrdwrap.cli.console import warn
from rrdwrap.config import Config
from rrdwrap.errors import UsageError
from rrdwrap.events.silence import Silence, parse_window
from rrdwrap.listing.formats import write_records
from rrdwrap.parsing.patterns import typed_pattern
from rrdwrap.run.lock import run_lock
from rrdwrap.store import Database, silences
from rrdwrap.times import HOUR, format_time, parse_time
from rrdwrap.wording.text import printable

_CLOCK_TIME = re.compile(r"[0-9]{1,2}:[0-9]{2}")
_NEXT_DAYS = ("today", "tomorrow")


class Verbs(click.Group):
    """Without a verb it lists, or adds if there is anything to add."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        if not args or args[0] not in (*self.commands, *ctx.help_option_names):
            words = {word.partition("=")[0] for word in args}
            has_pattern = bool(args) and not args[0].startswith("-")
            adds = has_pattern or words & {"--reason", "--comment", "--for", "--every", "--until"}
            if not ctx.resilient_parsing:
                args = ["add" if adds else "list", *args]
        return super().parse_args(ctx, args)


@click.group("silence", cls=Verbs)
def command() -> None:
    """Keep some series quiet for a time. Their events are still recorded.

    \b
    rrdwrap silence 'core-sw1*' --for 2h --reason 'new line card'
    rrdwrap silence db1 --every 'sun 02:00-04:00' --reason 'weekly dump'

    The verb `add` may be left out, as above. `rrdwrap silence add --help` has its options.
    """


@command.command("add")
@click.argument("pattern")
@options.with_config("state_dir")
@click.option("--reason", "--comment", required=True, callback=operator.as_text, help="Why.")
@options.duration("--for", "How long it lasts.  [default: 1h]")
@click.option("--from", "first", metavar="TIME", help="When it starts.  [default: now]")
@click.option(
    "--until", "last", metavar="TIME", help="When it ends, as in 08:00: the next such time."
)
@click.option("--every", metavar="WINDOW", help="Recurring maintenance: 'mon-fri 22:00-06:00'.")
@click.option("--maintenance", is_flag=True, help="Do not learn from this period either.")
@click.option("--ds", metavar="GLOB", callback=operator.as_text, help="Only these data sources.")
@operator.author
def add(config: Config, first: str | None, last: str | None, **given: Any) -> None:
    """Silence the series whose label, path or folder fits a name or glob."""
    now = int(time.time())
    start, end = (text and parse_time(text, now, config.zone) for text in (first, last))
    if last and _CLOCK_TIME.fullmatch(last):
        days = (parse_time(f"{day} {last}", start or now, config.zone) for day in _NEXT_DAYS)
        end = next(moment for moment in days if moment > (start or now))
    length = given.pop("for")
    given["pattern"] = typed_pattern(given["pattern"])
    silence = _timed(Silence(**given), start or None, end or None, length, now)
    if not (silence.pattern.strip() and silence.reason.strip()):
        raise UsageError("neither the pattern nor the reason may be empty. '*' is every series")
    with Database(config.state_folder(), "w") as database:
        with database.transaction(durable=True):
            silences.prune_silences(database, now, config.retention)
            silence = silences.add_silence(database, silence)
        if first and (silence.start or 0) < now:
            _relearn(database, silence)
        count = len(silences.matching_series(database, silence))
    click.echo(printable(f"Silence {silence.id}: {count:,} series, {_when(silence, config.zone)}"))
    if not count:
        named = repr(silence.pattern) + f" with --ds {silence.ds!r}" * bool(silence.ds)
        warn(f"{named} fits no series recorded in {database.folder} so far")


@command.command("list")
@options.with_config("state_dir")
@click.option("--all", "everything", is_flag=True, help="Those that have expired too.")
@options.output_format()
def list_(config: Config, everything: bool, style: str) -> None:
    """List the silences."""
    now = time.time()
    with Database(config.state_folder()) as database:
        found = silences.load_silences(database)
    records = [
        vars(silence)
        | {"state": _state(silence, now, config.zone), "when": _when(silence, config.zone)}
        for silence in found
        if everything or _state(silence, now, config.zone) != "expired"
    ]
    if style != "table":
        columns = [*(field.name for field in dataclasses.fields(Silence)), "state"]
        write_records(sys.stdout, style, columns, records)
    elif records:
        columns = ["id", "state", "pattern", "ds", "when", "author", "reason"]
        write_records(sys.stdout, style, columns, records)
    else:
        click.echo("No silences.")


@command.command("expire")
@click.argument("number", metavar="ID", type=click.IntRange(1, 2**62))
@options.with_config("state_dir")
def expire(config: Config, number: int) -> None:
    """End a silence now. What is still open is sent by the next run."""
    with operator.changing(config) as database:
        silences.expire_silence(database, _find(database, number), int(time.time()))
    click.echo(f"Silence {number} has ended.")


@command.command("remove")
@click.argument("number", metavar="ID", type=click.IntRange(1, 2**62))
@options.with_config("state_dir")
def remove(config: Config, number: int) -> None:
    """Forget a silence that was a mistake. Skipped samples are learned after all."""
    with operator.changing(config) as database:
        silence = _find(database, number)
        silences.remove_silence(database, silence)
    with Database(config.state_folder(), "w") as database:
        _relearn(database, silence)
    click.echo(f"Silence {number} is removed.")


def _timed(
    silence: Silence, start: int | None, end: int | None, length: int | None, now: int
) -> Silence:
    if length is not None and (end or silence.every):
        raise UsageError("--for goes with neither --until nor --every. Leave it out")
    if silence.every is not None:
        parse_window(silence.every)
        silence = dataclasses.replace(silence, maintenance=True)
    else:
        start = start or now
        end = end or start + (HOUR if length is None else length)
    if end and end <= (start or now):
        raise UsageError("it would end before it starts. Write --for 2h, or --until now+2h")
    if end and end <= now and not silence.maintenance:
        raise UsageError("that period is over. To keep it from being learned, add --maintenance")
    return dataclasses.replace(silence, start=start, end=end)


def _relearn(database: Database, silence: Silence) -> None:
    if silence.maintenance:
        with run_lock(database.folder, wait=True), database.transaction():
            silences.forget_learning(database, silence)


def _find(database: Database, number: int) -> Silence:
    for silence in silences.load_silences(database, "id = ?", number):
        return silence
    raise UsageError(f"there is no silence {number}. `rrdwrap silence list` shows them")


def _state(silence: Silence, now: float, zone: tzinfo | None) -> str:
    if silence.end is not None and silence.end <= now:
        return "expired"
    return "active" if silence.holds_at(now, zone) else "pending"


def _when(silence: Silence, zone: tzinfo | None) -> str:
    words = ["maintenance"] * silence.maintenance + [silence.every] * bool(silence.every)
    for word, moment in (("from", silence.start), ("until", silence.end)):
        if moment is not None:
            words.append(f"{word} {format_time(moment, zone)}")
    return " ".join(filter(None, words))
