import sys

import click

from rrdwrap.cli import options
from rrdwrap.cli.console import exit_on_failures, warn
from rrdwrap.cli.trial_options import Request, with_request
from rrdwrap.detector import detector_names
from rrdwrap.detector.registry import VERDICT
from rrdwrap.errors import UsageError
from rrdwrap.evaluation import Evaluation, Score
from rrdwrap.evaluation.report import write_scores
from rrdwrap.evaluation.roc import draw_roc, new_figure
from rrdwrap.graphs.rrdgraph import image_format, save_image
from rrdwrap.listing.formats import Record


@click.command("evaluate")
@options.detectors("Score this detector.  [default: all]")
@click.option("--by-series", is_flag=True, help="A row for each series, as in the papers.")
@click.option("--roc", "-o", metavar="IMAGE", help="Draw ROC curves in this .png or .svg file.")
@click.option("--points", is_flag=True, help="A row for each setting behind the ROC curves.")
@options.output_format()
@with_request
def command(
    request: Request,
    detectors: tuple[str, ...],
    by_series: bool,
    roc: str | None,
    points: bool,
    style: str,
) -> None:
    """Score detectors on your files: events caught, false alerts and delay.

    The true events come from a label file, from marks, from the labeller, or by default from
    shifts injected into a copy of each series. The files are only read.
    """
    points |= bool(request.grids and not roc)
    if by_series and points:
        raise UsageError(
            "--by-series shows the configured settings. Leave out --points and --sweep"
        )
    drawn_as, figure = (image_format(roc), new_figure()) if roc else ("", None)
    every = sorted(detector_names(), key=lambda name: name != VERDICT)
    result = request.run(detectors or list(request.grids) or every, sweep=bool(roc or points))
    scores = {setting: parts[0] for setting, parts in result.scores.items()}
    total = next(iter(scores.values()))
    title = f"{result.series:,} series, {total.days:,.0f} days, against {request.against}"
    if style == "table":
        click.echo(f"{title}\n")
    write_scores(sys.stdout, style, _rows(result, by_series, points, style))
    if style == "table":
        click.echo("\ndelay is the median time to the alert, and samples the mean in samples.")
    if not total.events:
        warn("there are no events in the scored period, so only the false alerts mean anything.")
    if roc:
        save_image(roc, draw_roc(figure, scores, title, drawn_as))
    exit_on_failures(result.errors)


def _rows(
    result: Evaluation, by_series: bool, points: bool, style: str
) -> list[tuple[Record, Score]]:
    rows: list[tuple[Record, Score]] = []
    for setting, (score,) in result.scores.items():
        subject: Record = {"detector": setting.detector}
        if points:
            changes = setting.describe() if style == "table" else dict(setting.changes)
            rows.append(({**subject, "parameters": changes}, score))
        elif by_series and not setting.changes:
            for file, ds, _ in sorted(key for key in result.by_series if key[2] == setting):
                rows.append(
                    ({**subject, "file": file, "ds": ds}, result.by_series[file, ds, setting])
                )
            if style == "table":
                rows.append(({**subject, "file": "all", "ds": ""}, score))
        elif not setting.changes:
            rows.append((subject, score))
    return rows
