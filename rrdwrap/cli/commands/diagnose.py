import math
import statistics
import sys
from datetime import tzinfo

import click

from rrdwrap.cli import options
from rrdwrap.cli.console import exit_on_failures, warn
from rrdwrap.cli.subjects import resolve_paths
from rrdwrap.config import Config
from rrdwrap.errors import FileError, UsageError
from rrdwrap.graphs.rrdgraph import Canvas, image_format, save_image
from rrdwrap.listing.formats import Record, write_records
from rrdwrap.network import Finding, Report, diagnose, read_routing
from rrdwrap.network.diagnosis import Rank
from rrdwrap.network.picture import draw_residual
from rrdwrap.network.routing import Routing
from rrdwrap.network.subspace import CONFIDENCE
from rrdwrap.tables import Dialect
from rrdwrap.times import format_duration, format_time
from rrdwrap.wording.text import quantity

COLUMNS = (
    "time",
    "until",
    "score",
    "links",
    "flow",
    "size",
    "flows",
    "link_sizes",
    "smallest",
    "explained",
)


@click.command("diagnose")
@click.argument("paths", nargs=-1, type=options.SOURCE)
@options.with_config("state_dir", "daemon")
@click.option("--routing", metavar="CSV", help="A row for each link and a column for each flow.")
@click.option("--ds", metavar="NAME", multiple=True, help="The data source. May be repeated.")
@options.period
@click.option(
    "--rank",
    metavar="robust|3sigma|N",
    default="robust",
    show_default=True,
    callback=lambda context, option, text: _rank(text),
    help="3sigma or a number of normal axes gives the paper's plain fit.",
)
@click.option(
    "--confidence",
    type=click.FloatRange(0.5, 1, max_open=True),
    default=CONFIDENCE,
    show_default=True,
    help="That of the Q-statistic.",
)
@click.option("--every-row", is_flag=True, help="List all rows of a new level, not just its first.")
@click.option("--detectable", is_flag=True, help="List each flow's smallest detectable size.")
@click.option("-o", "--output", metavar="IMAGE", help="Draw the residual, as .png or .svg.")
@click.option("--encoding", metavar="NAME", help="The routing file's, if it is not recognised.")
@options.output_format()
def command(
    paths: tuple[str, ...],
    config: Config,
    routing: str | None,
    ds: tuple[str, ...],
    since: int | None,
    until: int | None,
    rank: Rank,
    confidence: float,
    every_row: bool,
    detectable: bool,
    output: str | None,
    encoding: str | None,
    style: str,
) -> None:
    """Find anomalies across a set of links, and the flows behind them.

    A PATH is a link's RRD file, a folder to search, or a series' name.
    Sizes are in the unit that the files store.
    """
    if detectable and not routing:
        raise UsageError("--detectable is about flows. Add --routing")
    if math.isnan(confidence):
        raise UsageError("--confidence must be a number, such as 0.999")
    picture = image_format(output) if output else ""
    paths, chosen = resolve_paths(paths, config)
    ds = ds or tuple(sorted({name for names in chosen.by_file.values() for name in names}))
    report = diagnose(
        paths,
        config,
        routing=_routing(routing, encoding) if routing else None,
        ds=ds,
        since=since,
        until=until,
        rank=rank,
        confidence=confidence,
        every_row=every_row,
    )
    for note in report.notes:
        warn(note)
    if detectable:
        _write_detectable(report, style)
    elif style == "table":
        _write_table(report, config.zone)
    else:
        records = [_record(finding, report) for finding in report.findings]
        write_records(sys.stdout, style, COLUMNS, records)
    if output:
        title = f"Residual of {len(report.links)} links"
        canvas = Canvas(title, "% of the threshold", picture, zone=config.zone)
        save_image(output, draw_residual(report, canvas))
    exit_on_failures(report.errors)


def _rank(text: str) -> Rank:
    word = text.strip().lower().replace("-sigma", "sigma")
    if word == "robust":
        return "robust"
    if word == "3sigma":
        return "3sigma"
    if not (word.isdecimal() and len(word) < 9):
        raise UsageError(f"--rank {text!r} is not allowed. Choose robust, 3sigma or a whole number")
    return int(word)


def _routing(path: str, encoding: str | None) -> Routing:
    try:
        return read_routing(path, Dialect(encoding=encoding))
    except FileError as error:  # nothing was done, so this is a wrong call
        raise UsageError(str(error)) from None


def _record(finding: Finding, report: Report) -> Record:
    flow = next(iter(finding.flows), None)
    return {
        "time": finding.time,
        "until": finding.until,
        "score": finding.score,
        "links": list(finding.links),
        "flow": flow,
        "size": finding.flows[flow] if flow else next(iter(finding.links.values())),
        "flows": finding.flows,
        "link_sizes": finding.links,
        "smallest": report.smallest[flow][0] if flow else None,
        "explained": finding.explained if flow else None,
    }


def _write_table(report: Report, zone: tzinfo | None) -> None:
    rows = []
    for finding in report.findings:
        sizes = list(finding.flows.values()) or list(finding.links.values())[:1]
        rows.append(
            {
                "time": format_time(finding.time, zone),
                "lasts": format_duration(finding.until - finding.time + report.times.step),
                "score": f"{finding.score:.1f}",
                "flow": ", ".join(finding.flows),
                "size": ", ".join("+" * (size > 0) + quantity(size) for size in sizes),
                "explains": f"{finding.explained:.0%}",
                "links": ", ".join(finding.links),
            }
        )
    if rows:
        columns = [name for name in rows[0] if report.smallest or name not in ("flow", "explains")]
        write_records(sys.stdout, "table", columns, rows)
        click.echo()
    click.echo(
        f"Anomalous rows: {len(rows):,} of {len(report.times):,}, "
        f"each {format_duration(report.times.step)}. "
        f"Links: {len(report.links):,}. Normal axes: {report.rank}."
    )
    listed = {finding.time for finding in report.findings}
    if any(finding.until not in listed for finding in report.findings):
        click.echo("What lasts may be listed only at its first row. --every-row lists the rest.")
    if sizes := [size for size, _ in report.smallest.values() if math.isfinite(size)]:
        click.echo(
            f"Smallest detectable size: {quantity(min(sizes))} to {quantity(max(sizes))} by flow, "
            f"median {quantity(statistics.median(sizes))}. --detectable lists every flow's."
        )


def _write_detectable(report: Report, style: str) -> None:
    def shown(size: float) -> float | str:
        return (quantity(size) or "never") if style == "table" else size

    records = [
        {"flow": flow, "smallest": shown(brief), "smallest_lasting": shown(lasting)}
        for flow, (brief, lasting) in report.smallest.items()
    ]
    write_records(sys.stdout, style, ("flow", "smallest", "smallest_lasting"), records)
