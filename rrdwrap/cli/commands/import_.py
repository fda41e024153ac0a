import os
from datetime import UTC, datetime

import click
import numpy as np

from rrdwrap.cli import options
from rrdwrap.cli.table_options import show_notes, with_dialect
from rrdwrap.config import Config
from rrdwrap.errors import UsageError
from rrdwrap.rrd.create import already_exists, create_rrd, source_names
from rrdwrap.tables import Dialect, read_table
from rrdwrap.tables.measurements import read_measurements
from rrdwrap.tables.resampling import regularise
from rrdwrap.times import format_duration, format_time
from rrdwrap.wording.text import printable


@click.command("import")
@click.argument("path", metavar="TABLE", type=options.SOURCE)
@click.option("-o", "--output", metavar="FILE.rrd", required=True, help="The RRD file to make.")
@click.option("--force", is_flag=True, help="Replace the file if it exists.")
@click.option("--time", metavar="COLUMN", help="The column of times, by name or position.")
@click.option(
    "--column",
    "columns",
    metavar="COLUMN",
    multiple=True,
    help="A column of values. May be repeated.  [default: all with numbers]",
)
@click.option("--split", metavar="COLUMN", help="Make a data source for each text in this column.")
@options.duration("--step", "The time between rows.  [default: from the measurements]")
@options.duration("--heartbeat", "The longest time that one measurement may cover.")
@options.with_config()
@with_dialect
def command(
    path: str,
    output: str,
    force: bool,
    time: str | None,
    columns: tuple[str, ...],
    split: str | None,
    step: int | None,
    heartbeat: int | None,
    config: Config,
    dialect: Dialect,
) -> None:
    """Turn timestamped measurements into a regular RRD file.

    TABLE is CSV, TSV or columns between spaces, compressed or not, or - for standard input.
    """
    if step == 0:
        raise UsageError("--step must be at least 1s")
    if os.path.lexists(output) and not force:
        raise already_exists(output)
    if os.path.realpath(output) == os.path.realpath(path):
        raise UsageError("-o names the table itself. Choose another name")
    table = read_table(path, dialect)
    grid = regularise(table, read_measurements(table, time, columns, split), step, heartbeat)
    names = source_names(grid.names)
    create_rrd(
        output, names, grid.step, grid.first, grid.rows, heartbeat=grid.heartbeat, replace=force
    )
    show_notes(table)
    period = f"{format_time(grid.first, dialect.zone)} to {format_time(grid.last, dialect.zone)}"
    period += f" {datetime.fromtimestamp(grid.last, UTC).astimezone(dialect.zone):%Z}"
    step_text = format_duration(grid.step, parts=4)
    click.echo(f"{printable(output)}: {len(grid.rows):,} rows of {step_text}, {period}")
    for name, heading, values in zip(names, grid.names, grid.rows.T, strict=True):
        origin = "" if name == heading else f" (from {printable(heading)})"
        span = f"from {np.nanmin(values):g} to {np.nanmax(values):g}"
        click.echo(f"  {name}{origin}: {np.isfinite(values).sum():,} known, {span}")
