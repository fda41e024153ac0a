import time

import click

from rrdwrap.cli import options
from rrdwrap.config import Config
from rrdwrap.files.safe import publish_file
from rrdwrap.health.metrics import metrics_text
from rrdwrap.store import Database


@click.command("metrics")
@options.with_config("state_dir")
@click.option("-o", "--output", metavar="FILE", help="Replace this file instead of printing.")
def command(config: Config, output: str | None) -> None:
    """Give the job's health and open events to Prometheus.

    To have every run write the file, set `textfile` in the configuration's [notify] table.
    """
    with Database(config.state_folder()) as database:
        text = metrics_text(database, time.time(), config.zone)
    if output:
        publish_file(output, text.encode())
    else:
        click.echo(text, nl=False)
