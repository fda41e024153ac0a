import sys
from collections.abc import Iterator

import click

from rrdwrap.analysis.forecast import Forecast, forecast
from rrdwrap.cli import options
from rrdwrap.cli.console import exit_on_failures
from rrdwrap.cli.subjects import resolve_subject
from rrdwrap.config import Config
from rrdwrap.errors import FileError, UsageError
from rrdwrap.graphs.forecast import draw_forecast
from rrdwrap.graphs.rrdgraph import Canvas, image_format, save_image
from rrdwrap.listing.formats import Record, write_records
from rrdwrap.sources.finding import open_source
from rrdwrap.times import DAY, format_time

COLUMNS = ("time", "ds", "forecast", "lower", "upper")


@click.command("forecast")
@click.argument("file", type=options.SOURCE)
@options.with_config("parameters", "state_dir", "daemon")
@click.option("--ds", metavar="NAME", help="The data source.  [default: all, or the first to draw]")
@options.duration("--horizon", "How far ahead to forecast.  [default: 1d]")
@click.option("--from", "until", metavar="TIME", help="Forecast from then, not from the last row.")
@click.option("-o", "--output", metavar="IMAGE", help="Draw a .png or .svg file instead.")
@options.output_format()
def command(
    file: str,
    config: Config,
    ds: str | None,
    horizon: int | None,
    until: int | None,
    output: str | None,
    style: str,
) -> None:
    """Print or draw the Holt-Winters forecast and its band.

    FILE is an RRD file, or a watched series' name.
    It learns from the file's history as the `hw` detector does, and needs no earlier run.
    """
    if horizon == 0:
        raise UsageError("--horizon is 0. Write it like 6h or 7d")
    drawn_as = image_format(output) if output else ""
    forecasts, errors = [], []
    subject = resolve_subject(file, config)
    ds = ds or subject.ds
    with open_source(subject.file, config) as rrd:
        plan = config.plan(rrd)
        watches = [plan[rrd.column(ds)]] if ds else [w for w in plan if not w.skip] or plan
        for watch in watches[:1] if output else watches:
            try:
                forecasts.append(forecast(rrd, watch, horizon or DAY, until, config.zone))
            except FileError as error:
                errors.append(error)
    if forecasts and output:
        canvas = Canvas(watches[0].label, watches[0].unit, drawn_as, zone=config.zone)
        save_image(output, draw_forecast(forecasts[0], canvas))
    elif forecasts:
        write_records(sys.stdout, style, COLUMNS, _records(forecasts, style, config))
    exit_on_failures(errors)


def _records(forecasts: list[Forecast], style: str, config: Config) -> Iterator[Record]:
    for one in forecasts:
        for time, band in zip(one.times.tolist(), one.band.tolist(), strict=True):
            when = format_time(time, config.zone) if style == "table" else int(time)
            yield dict(zip(COLUMNS, (when, one.watch.ds, *band), strict=True))
