import atexit
import gc
import shlex
import sys

import click

from rrdwrap.cli import options
from rrdwrap.cli.console import exit_on_failures, progress_bar, warn
from rrdwrap.config import Config
from rrdwrap.listing.formats import write_events
from rrdwrap.run import RunResult, run
from rrdwrap.workers.priority import lower_priority


@click.command("run")
@click.argument("paths", nargs=-1, type=options.SOURCE)
@options.with_config("state_dir", "profile", "parameters", "daemon")
@options.detectors("Run this detector instead of the default ones. Without auto, each one alerts.")
@options.jobs
@click.option("--dry-run", is_flag=True, help="Print what would be recorded, and write nothing.")
def command(
    paths: tuple[str, ...],
    config: Config,
    detectors: tuple[str, ...],
    jobs: int | None,
    dry_run: bool,
) -> None:
    """Analyse what is new, and record it. This is the cron job.

    A PATH is an RRD file, or a folder to search. Under cron it prints nothing when all is well.
    It exits with 1 if some files failed, and with 2 for a wrong call or configuration.
    """
    config = config.with_options(detectors=detectors)
    options.warn_of_unused_parameters(config)
    paths = options.whole_files(paths, config)
    lower_priority()
    atexit.register(gc.freeze)  # Python would otherwise search all its objects as it ends
    try:
        with progress_bar("Analysing") as progress:
            result = run(paths, config, jobs=jobs, dry_run=dry_run, progress=progress)
    except KeyboardInterrupt:
        warn("interrupted." if dry_run else "interrupted. The next run goes on from here.")
        sys.exit(1)
    for note in result.notes:
        warn(note)
    if dry_run:
        write_events(sys.stdout, "table", result.events, config.zone)
    elif sys.stdout.isatty():
        click.echo(_summary(result, config))
    exit_on_failures(result.errors)


def _summary(result: RunResult, config: Config) -> str:
    if result.overlapped:
        return "Another run is at work in this state folder, so this one did nothing."
    still_open = sum(event.end is None for event in result.events)
    return (
        f"Files: {len(result.files)}. Series analysed: {result.series}. "
        f"Events new or changed: {len(result.events)}, of which open: {still_open}.\n"
        f"See them with: rrdwrap events --state-dir {shlex.quote(config.state_folder())}"
    )
