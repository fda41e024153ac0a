import sys
from collections.abc import Iterator
from datetime import datetime
from typing import get_args

import click

from rrdwrap.analysis.bands import Decomposition, Scale, read_bands
from rrdwrap.cli import options
from rrdwrap.cli.subjects import resolve_subject
from rrdwrap.config import Config
from rrdwrap.graphs.bands import draw_bands
from rrdwrap.graphs.rrdgraph import Canvas, image_format, save_image
from rrdwrap.graphs.view import choose_watch
from rrdwrap.listing.formats import FORMATS, Record, write_records
from rrdwrap.sources.finding import open_source

FIELDS = ("time", "value", "low", "mid", "high", "score")


@click.command("bands")
@click.argument("file", type=options.SOURCE)
@options.with_config("state_dir", "daemon")
@click.option("--ds", metavar="NAME", help="The data source.  [default: the first one watched]")
@options.period
@click.option(
    "--scale",
    type=click.Choice(get_args(Scale)),
    help="How long the events of interest last.  [default: days, for over two weeks of data]",
)
@click.option("-o", "--output", metavar="IMAGE", help="The .png or .svg file to write.")
@click.option(
    "--format",
    "style",
    type=click.Choice(FORMATS),
    help="Print the numbers.  [default: table, unless -o is given]",
)
@click.option("--width", type=click.IntRange(200, 8000), default=Canvas.width, metavar="PIXELS")
def command(
    file: str,
    config: Config,
    ds: str | None,
    since: int | None,
    until: int | None,
    scale: Scale | None,
    output: str | None,
    style: str | None,
    width: int,
) -> None:
    """Split a series into low, mid and high wavelet bands.

    FILE is an RRD file, or a watched series' name.
    Events that last days show in the low band, and those that last hours in the deviation score.
    Without --since, the period is the history that a first run analyses.
    """
    picture = image_format(output) if output else ""
    subject = resolve_subject(file, config)
    ds = ds or subject.ds
    with open_source(subject.file, config) as rrd:
        watch = choose_watch(rrd, config, ds, [])
        found = read_bands(rrd, watch.ds, since, until, scale)
    if output:
        canvas = Canvas(watch.label, watch.unit, picture, width, 100, config.zone)
        save_image(output, draw_bands(found, canvas))
    if style or not output:
        records = _records(found)
        if style in (None, "table"):
            records = (
                {**record, "time": f"{datetime.fromtimestamp(record['time'], config.zone):%F %T}"}
                for record in records
            )
        write_records(sys.stdout, style or "table", FIELDS, records)


def _records(found: Decomposition) -> Iterator[Record]:
    columns = (found.series.times, found.series.values, *found.bands, found.score)
    for row in zip(*(column.tolist() for column in columns), strict=True):
        yield dict(zip(FIELDS, row, strict=True))
