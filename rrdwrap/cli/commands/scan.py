import sys

import click

from rrdwrap.analysis import scan
from rrdwrap.cli import options
from rrdwrap.cli.cluster_options import scheduler
from rrdwrap.cli.console import exit_on_failures, progress_bar
from rrdwrap.config import Config
from rrdwrap.listing.formats import write_events
from rrdwrap.listing.plateau_report import write_plateau_report
from rrdwrap.watch.choices import merge, treatment_for


@click.command("scan")
@click.argument("paths", nargs=-1, type=options.SOURCE)
@options.with_config("profile", "parameters", "daemon")
@options.detectors("Show this detector's events instead of the verdict's.")
@options.jobs
@scheduler
@options.output_format("plateau")
def command(
    paths: tuple[str, ...],
    config: Config,
    detectors: tuple[str, ...],
    jobs: int | None,
    scheduler: str | None,
    style: str,
) -> None:
    """Print the events in stored history, and write nothing.

    A PATH is an RRD file, or a folder to search. `--format plateau` has the columns of SLAC's
    reports, and implies `--detector plateau`.
    """
    if style == "plateau":
        detectors = detectors or ("plateau",)
    # Beside the verdict the others are not shown, so to a scan they do not run.
    layers = (merge([config, rule]) for rule in (config, *config.rule))
    shown = detectors or [name for layer in layers for name in treatment_for(layer).alerting]
    options.warn_of_unused_parameters(config.with_options(detectors=shown))
    with progress_bar("Scanning") as progress:
        result = scan(
            paths, config, detectors=detectors, jobs=jobs, scheduler=scheduler, progress=progress
        )
    if style == "plateau":
        write_plateau_report(sys.stdout, result.events, config.zone)
    else:
        write_events(sys.stdout, style, result.events, config.zone)
    exit_on_failures(result.errors)
