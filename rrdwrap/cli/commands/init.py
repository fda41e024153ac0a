import os
import shlex
from collections.abc import Iterator

import click

from rrdwrap.cli import options
from rrdwrap.cli.console import progress_bar, warn
from rrdwrap.config import Config
from rrdwrap.config.load import SYSTEM_CONFIG, user_config
from rrdwrap.first_run.sample_config import sample_text, save_sample
from rrdwrap.first_run.survey import Survey, survey_host
from rrdwrap.wording.text import printable, quantity

_MOST_ERRORS_SHOWN = 5


@click.command("init")
@click.argument("paths", nargs=-1, type=options.SOURCE)
@click.option(
    "-o",
    "--output",
    "--config",
    type=click.Path(dir_okay=False, allow_dash=True),
    envvar="RRDWRAP_CONFIG",
    help=f"The file to write, or - to print it.  [default: {SYSTEM_CONFIG}, or in ~/.config]",
)
@click.option("--state-dir", type=click.Path(file_okay=False), envvar="RRDWRAP_STATE_DIR")
@click.option("--daemon", metavar="ADDRESS", envvar="RRDCACHED_ADDRESS", help="Use rrdcached.")
@click.option("--force", is_flag=True, help="Replace the file, keeping the old one as FILE.bak.")
def command(
    paths: tuple[str, ...],
    output: str | None,
    state_dir: str | None,
    daemon: str | None,
    force: bool,
) -> None:
    """Look for RRD files, say what they need, and write a configuration file.

    Without a PATH, it looks where the monitoring systems usually keep their files.
    """
    usual = user_config() if os.geteuid() else SYSTEM_CONFIG
    output = output or usual
    config = Config().with_options(state_dir=state_dir, daemon=daemon)
    with progress_bar("Looking") as progress:
        survey = survey_host(paths, config, progress)
    for line in _findings(survey, config):
        click.echo(printable(line), err=output == "-")
    for error in survey.errors[:_MOST_ERRORS_SHOWN]:
        warn(error)
    text = sample_text(survey.sources, config, survey.socket)
    if output == "-":
        click.echo(text, nl=False)
        return
    save_sample(output, text, force)
    option = "" if os.path.abspath(output) == usual else f" --config {shlex.quote(output)}"
    user = f" --user {survey.owner}" if survey.owner and not os.geteuid() else ""
    click.echo(f"\nWrote {printable(output)}. Next:")
    click.echo(f"  rrdwrap scan{option}  # what would have alerted; it writes nothing")
    click.echo(f"  rrdwrap cron{option}{user} --install")


def _findings(survey: Survey, config: Config) -> Iterator[str]:
    for system, tally in survey.systems.most_common():
        watched, skipped = survey.watched[system], survey.skipped[system]
        files = f"{tally:,} file{'s' * (tally != 1)}"
        yield f"{system}: {files}, {watched:,} series to watch, {skipped:,} to skip"
    if survey.errors:
        yield f"Files or folders that cannot be read: {len(survey.errors):,}"
    if not survey.systems:
        yield "No RRD files were found. Name their folder, as in: rrdwrap init /srv/rrd"
        return
    yield f"Found in: {', '.join(survey.sources)}"
    yield (
        f"Disk needed: about {quantity(survey.track_bytes + survey.state_bytes, 'B')} "
        f"in {config.state_folder()}, which has {quantity(survey.free_bytes, 'B')} free"
    )
    if survey.track_bytes + survey.state_bytes > survey.free_bytes:
        without = quantity(survey.state_bytes, "B")
        yield f"That does not fit. Set another state_dir, or tracks = false, which needs {without}"
    if survey.socket:
        yield f"rrdcached has a socket at {survey.socket}. If the poller uses it, set `daemon`"
