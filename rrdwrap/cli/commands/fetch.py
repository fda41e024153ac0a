import sys
from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import get_args

import click
import numpy as np

from rrdwrap.cli import options
from rrdwrap.cli.subjects import resolve_subject
from rrdwrap.config import Config
from rrdwrap.listing.formats import Record, write_records
from rrdwrap.series import Series, read_series
from rrdwrap.series.samples import Gaps
from rrdwrap.sources.finding import open_source


@click.command("fetch")
@click.argument("file", type=options.SOURCE)
@options.with_config("state_dir", "daemon")
@click.option("--ds", metavar="NAME", help="The data source.  [default: all]")
@options.period
@options.duration("--step", "Average into bins of this length.  [default: the file's, at least 1m]")
@click.option(
    "--gaps",
    type=click.Choice(get_args(Gaps)),
    help="Leave unknown samples out, or fill them from another week.  [default: show them]",
)
@click.option("--keep-resets", is_flag=True, help="Show the false rates that counter resets leave.")
@options.output_format()
def command(
    file: str,
    config: Config,
    ds: str | None,
    since: int | None,
    until: int | None,
    step: int | None,
    gaps: Gaps | None,
    keep_resets: bool,
    style: str,
) -> None:
    """Print the regular series that a file's archives make.

    FILE is an RRD file, or a watched series' name.
    `resolution` is the seconds covered by the stored row behind a sample, and 0 if it was filled
    in. Without --since, it prints the history that a first run analyses.
    """
    subject = resolve_subject(file, config)
    ds = ds or subject.ds
    with open_source(subject.file, config) as rrd:
        every = [
            read_series(
                rrd, name, since, until, step=step, gaps=gaps or "close", keep_resets=keep_resets
            )
            for name in ([ds] if ds else rrd.header.names)
        ]
    records = _records(every, close_gaps=gaps == "close", trim=since is None)
    if style == "table":
        records = (
            {**record, "time": f"{datetime.fromtimestamp(record['time'], config.zone):%F %T}"}
            for record in records
        )
    write_records(sys.stdout, style, ("time", "ds", "value", "resolution"), records)


def _records(every: Sequence[Series], close_gaps: bool, trim: bool) -> Iterator[Record]:
    for series in every:
        known = np.isfinite(series.values)
        shown = known if close_gaps else known.cumsum() >= trim
        columns = (series.times[shown], series.values[shown], series.resolution[shown])
        for time, value, resolution in zip(*(column.tolist() for column in columns), strict=True):
            yield {"time": time, "ds": series.ds, "value": value, "resolution": resolution}
