import sys

import click

from rrdwrap.cli import options
from rrdwrap.cli.console import progress_bar
from rrdwrap.cli.filters import event_filters
from rrdwrap.config import Config
from rrdwrap.report.site import write_report
from rrdwrap.store import EventFilter
from rrdwrap.wording.text import printable


@click.command("report")
@click.option(
    "-o", "--output", type=click.Path(file_okay=False), required=True, help="The site's folder."
)
@options.with_config("state_dir", "daemon")
@event_filters
@click.option(
    "--limit",
    type=click.IntRange(1, 10**6),
    default=10_000,
    show_default=True,
    help="The newest incidents to include. Open ones always are.",
)
@click.option(
    "--pictures",
    type=click.IntRange(0),
    default=500,
    show_default=True,
    help="The most events to draw in one call. Later calls draw the rest.",
)
def command(output: str, config: Config, wanted: EventFilter, limit: int, pictures: int) -> None:
    """Write web pages of the incidents, with their graphs.

    The pages are static, so any web server can show them. They list what is open, what has ended
    and, apart from those, the notices. Run it from cron after the job.

    \b
    Example:
      rrdwrap report -o /var/www/html/rrdwrap
    """
    with progress_bar("Drawing") as progress:
        written = write_report(output, config, wanted, limit, pictures, progress)
    if sys.stdout.isatty():
        click.echo(
            f"Wrote {printable(output)}/index.html. Incidents: {written.incidents}. "
            f"Graphs drawn: {written.pictures}; left for the next call: {written.postponed}."
        )
