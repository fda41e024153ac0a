import re
import shlex
import sys

import click

from rrdwrap.cli import options
from rrdwrap.cli.subjects import find_event, resolve_subject
from rrdwrap.config import Config
from rrdwrap.errors import UsageError
from rrdwrap.graphs.alerts import draw_alerts
from rrdwrap.graphs.defs import graph_defs
from rrdwrap.graphs.event import event_period
from rrdwrap.graphs.rrdgraph import Canvas, image_format, save_image
from rrdwrap.graphs.view import load_view
from rrdwrap.store import Database


@click.command("graph")
@click.argument("file", type=options.SOURCE, required=False)
@options.with_config("state_dir", "profile", "daemon")
@click.option("--ds", metavar="NAME", help="The data source.  [default: the one that alerted last]")
@options.period
@click.option(
    "--event", "event_id", metavar="ID", help="Frame this event or incident instead of a FILE."
)
@click.option("-o", "--output", metavar="IMAGE", help="The .png or .svg file to write.")
@click.option("--defs", is_flag=True, help="Print arguments for your own `rrdtool graph` call.")
@click.option("--width", type=click.IntRange(200, 8000), default=Canvas.width, metavar="PIXELS")
@click.option("--height", type=click.IntRange(200, 4000), default=Canvas.height, metavar="PIXELS")
def command(
    file: str | None,
    config: Config,
    ds: str | None,
    since: int | None,
    until: int | None,
    event_id: str | None,
    output: str | None,
    defs: bool,
    width: int,
    height: int,
) -> None:
    """Draw a series with its expected band, its events and a lane for each detector.

    The default period is the file's last week. A file that no run has seen is analysed now.
    FILE may also be a series' name, as `status` shows it.
    """
    if defs == bool(output):
        raise UsageError("give either -o IMAGE or --defs")
    if event_id:
        with Database(config.state_folder()) as database:
            event = find_event(database, event_id)
        file, ds = event.file, event.ds or None
        frame = event_period(event)
        since, until = since or frame[0], until or frame[1]
    elif file is not None:
        subject = resolve_subject(file, config)
        file, ds = subject.file, ds or subject.ds
    else:
        raise UsageError("name an RRD file, or an event with --event")
    if output:
        style = image_format(output)
        view = load_view(file, config, ds, since, until)
        canvas = Canvas(view.watch.label, view.watch.unit, style, width, height, config.zone)
        save_image(output, draw_alerts(view, canvas))
    else:
        # On a terminal, ready to paste. In a pipe, one argument a line.
        separator = " \\\n" if sys.stdout.isatty() else "\n"
        click.echo(separator.join(map(_shell_word, graph_defs(file, config, ds))))


def _shell_word(argument: str) -> str:
    """shlex would quote the # of every colour, which spoils $(rrdwrap graph --defs)."""
    return argument if re.fullmatch(r"[\w@%+=:,./#-]+", argument) else shlex.quote(argument)
