import sys
import time
from collections import Counter
from collections.abc import Iterator

import click

from rrdwrap.cli import options
from rrdwrap.config import Config
from rrdwrap.events.event import SEVERITIES
from rrdwrap.health.amiss import whats_amiss
from rrdwrap.health.status import STATES, SeriesStatus, describe_last_run, series_statuses
from rrdwrap.listing.formats import write_records, write_table
from rrdwrap.parsing.patterns import series_matches, typed_pattern
from rrdwrap.schedule.installed import is_scheduled
from rrdwrap.store import Database
from rrdwrap.store.descriptions import load_descriptions
from rrdwrap.store.last_run import load_last_run
from rrdwrap.times import format_time
from rrdwrap.wording.text import printable

_COLUMNS = (
    *("file", "ds", "label", "state", "reason", "last_sample", "last_run"),
    *("severity", "handling", "host", "quantity", "role"),
)
_ROWS_ON_A_SCREEN = 20


@click.command("status")
@click.argument("names", nargs=-1, metavar="[GLOB]...")
@options.with_config("state_dir")
@click.option("--file", metavar="GLOB", help="Only this file, folder, host or series.")
@click.option(
    "--state",
    "states",
    type=click.Choice(STATES),
    multiple=True,
    help="Only the series in this state. May be repeated.",
)
@options.output_format()
def command(
    names: tuple[str, ...], config: Config, file: str | None, states: tuple[str, ...], style: str
) -> None:
    """Show whether the job works, and how each series stands.

    It says what is amiss, such as a job that is not scheduled or a missing channel, and how to
    mend it. A GLOB keeps only the hosts, series or files that fit it.

    \b
    Examples:
      rrdwrap status
      rrdwrap status web1 --format json
      rrdwrap status --state alerting --state no-data
    """
    now = time.time()
    with Database(config.state_folder()) as database:
        amiss = whats_amiss(database, config, is_scheduled(config), now) if style == "table" else []
        if not database.exists():
            _print_amiss(amiss)
        last_run, everything = load_last_run(database), series_statuses(database, config, now)
        descriptions = load_descriptions(database)
    patterns = tuple(map(typed_pattern, [*names, *filter(None, [file])]))

    def is_wanted(one: SeriesStatus) -> bool:
        former = descriptions.get((one.file, one.ds), {}).get("former_names", ())
        fits = not patterns or series_matches(patterns, one.file, one.label, former)
        return fits and one.state in (states or STATES)

    shown = list(filter(is_wanted, everything))
    if style != "table":
        common = dict.fromkeys(_COLUMNS) | {"last_run": last_run and int(last_run.finished)}
        described = ((one, descriptions.get((one.file, one.ds))) for one in shown)
        records = (
            common | (description or {}) | one._asdict() | {"description": description}
            for one, description in described
        )
        write_records(sys.stdout, style, _COLUMNS + ("description",) * (style == "json"), records)
        return
    click.echo(describe_last_run(last_run, now, config))
    click.echo(" ".join(_counts(everything)))
    _print_amiss(amiss)
    if everything:
        click.echo()
        write_table(sys.stdout, [_row(one, config) for one in shown], "None of them matches.")
    if amiss and len(shown) > _ROWS_ON_A_SCREEN:
        click.echo("\nSomething is amiss. The top of this list says what.")


def _counts(everything: list[SeriesStatus]) -> Iterator[str]:
    states = Counter(one.state for one in everything)
    parts = [f"{states[name]:,} {name}" for name in STATES if states[name]]
    yield f"Series: {', '.join(parts) or 0}."
    severities = Counter(one.severity for one in everything)
    if parts := [f"{severities[name]:,} {name}" for name in SEVERITIES[::-1] if severities[name]]:
        yield f"Alerting by severity: {', '.join(parts)}."


def _print_amiss(amiss: list[str]) -> None:
    for text in amiss:
        click.echo(f"Amiss: {printable(text)}")


def _row(one: SeriesStatus, config: Config) -> dict[str, object]:
    return {
        "state": one.state,
        "severity": one.severity,
        "series": one.label,
        "last sample": one.last_sample and format_time(one.last_sample, config.zone),
        "reason": "; ".join(filter(None, (one.reason, one.handling))),
    }
