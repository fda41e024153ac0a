import sys

import click

from rrdwrap.analysis import scan
from rrdwrap.cli import filters, options
from rrdwrap.cli.cluster_options import scheduler
from rrdwrap.cli.console import exit_on_failures, progress_bar, warn
from rrdwrap.cli.subjects import resolve_paths
from rrdwrap.config import Config
from rrdwrap.events.event import PATTERNS, Severity, rank
from rrdwrap.listing.formats import write_events, write_notices_left_out
from rrdwrap.listing.plateau_report import write_plateau_report
from rrdwrap.watch.choices import merge, treatment_for


@click.command("scan")
@click.argument("paths", nargs=-1, type=options.SOURCE)
@options.with_config("state_dir", "profile", "parameters", "daemon")
@options.period
@filters.severity
@filters.patterns
@options.detectors("Show this detector's events instead of those that would alert.")
@options.jobs
@scheduler
@options.output_format("plateau")
def command(
    paths: tuple[str, ...],
    config: Config,
    since: int | None,
    until: int | None,
    severity: Severity | None,
    patterns: tuple[str, ...],
    detectors: tuple[str, ...],
    jobs: int | None,
    scheduler: str | None,
    style: str,
) -> None:
    """Show the troubles in RRD files' history, and write nothing.

    A PATH is an RRD file, a folder to search, or a watched series' name. It learns from each file's
    stored history, whatever period is shown. The table leaves notices out and counts them, while
    JSON and CSV have them all. `--format plateau` gives the plateau detector's events in the
    columns of SLAC's reports.

    \b
    Examples:
      rrdwrap scan /var/lib/munin --since 2w
      rrdwrap scan traffic.rrd --severity critical
    """
    if style == "plateau":
        detectors = detectors or ("plateau",)
    # Beside the verdict the others are not shown, so to a scan they do not run.
    layers = (merge([config, rule]) for rule in (config, *config.rule))
    shown = detectors or [name for layer in layers for name in treatment_for(layer).alerting]
    options.warn_of_unused_parameters(config.with_options(detectors=shown))
    paths, chosen = resolve_paths(paths, config)
    for note in config.names.prepare():
        warn(note)
    with progress_bar("Scanning") as progress:
        result = scan(
            paths, config, detectors=detectors, jobs=jobs, scheduler=scheduler, progress=progress
        )
    for note in dict.fromkeys(result.notes):
        warn(note)
    events = [
        event
        for event in result.events
        if (since is None or event.end is None or event.end >= since)
        and (until is None or event.start <= until)
        and chosen.has(event.file, event.ds)
        and event.pattern in (patterns or PATTERNS)
    ]
    hides_notices = style == "table" and not (severity or detectors)
    least = rank("warning" if hides_notices else severity or "notice")
    listed = [event for event in events if rank(event.severity) >= least]
    if style == "plateau":
        write_plateau_report(sys.stdout, listed, config.zone)
    # "No events." would be false comfort where nothing could be read.
    elif result.series or style != "table":
        write_events(sys.stdout, style, listed, config.zone)
        write_notices_left_out(sys.stdout, (len(events) - len(listed)) * hides_notices)
    elif not result.errors:
        click.echo("Every series here is skipped. `rrdwrap explain FILE` says why.")
    exit_on_failures(result.errors)
