import re
import shlex
import sys

import click

from rrdwrap.cli import options
from rrdwrap.cli.console import exit_on_failures
from rrdwrap.cli.subjects import find_event, resolve_subject
from rrdwrap.config import Config
from rrdwrap.errors import UsageError
from rrdwrap.graphs.alerts import draw_alerts
from rrdwrap.graphs.defs import graph_defs
from rrdwrap.graphs.event import common_period
from rrdwrap.graphs.members import Wanted, incident_members, series_of, series_of_host
from rrdwrap.graphs.overlay import EXTENTS, Extent
from rrdwrap.graphs.overview import PANEL_HEIGHT, draw_overview
from rrdwrap.graphs.rrdgraph import Canvas, image_format, save_image
from rrdwrap.graphs.view import load_view, load_views
from rrdwrap.store import Database


@click.command("graph")
@click.argument("files", metavar="[FILE]...", type=options.SOURCE, nargs=-1)
@options.with_config("state_dir", "profile", "parameters", "daemon")
@options.detectors("Analyse the file now, with this detector.")
@click.option(
    "--ds",
    "sources",
    metavar="NAME",
    multiple=True,
    help="The data source. May be repeated.  [default: the one that alerted last]",
)
@options.period
@click.option("--event", metavar="ID", help="Frame this event, or the one that leads an incident.")
@click.option("--incident", metavar="ID", help="Draw every series of this incident.")
@click.option("--host", metavar="NAME", help="Draw the main series of this host.")
@click.option(
    "--limit",
    type=click.IntRange(1, 200),
    default=40,
    metavar="N",
    help="The most series in one picture.  [default: 40]",
)
@click.option("-o", "--output", metavar="IMAGE", help="The .png or .svg file to write.")
@click.option("--width", type=click.IntRange(200, 8000), default=Canvas.width, metavar="PIXELS")
@click.option("--height", type=click.IntRange(40, 4000), metavar="PIXELS", help="Of each plot.")
@click.option("--defs", is_flag=True, help="Print arguments for your own `rrdtool graph` call.")
@click.option(
    "--scale",
    "scales",
    type=float,
    metavar="NUMBER",
    multiple=True,
    help="With --defs: what your graph multiplies the values by. One for all, or one a series.",
)
@click.option(
    "--overlay",
    "extent",
    type=click.Choice(EXTENTS),
    help="With --defs: only the shading, the band too, or also the lanes.  [default: lanes]",
)
def command(
    files: tuple[str, ...],
    config: Config,
    detectors: tuple[str, ...],
    sources: tuple[str, ...],
    since: int | None,
    until: int | None,
    event: str | None,
    incident: str | None,
    host: str | None,
    limit: int,
    output: str | None,
    width: int,
    height: int | None,
    defs: bool,
    scales: tuple[float, ...],
    extent: Extent | None,
) -> None:
    """Draw a series with its expected band and its events.

    Several series, an incident or a host are drawn as small graphs on one time axis. The default
    period is the last week. FILE may also be a series' name, as `status` shows it.

    \b
    Examples:
      rrdwrap graph uplink.rrd -o uplink.png
      rrdwrap graph --host sw1 --since 2d -o sw1.png
      rrdwrap graph uplink.rrd --ds in --ds out --defs --scale 8 --scale -8
    """
    if defs == bool(output):
        raise UsageError("give either -o IMAGE or --defs")
    if output and (scales or extent):
        raise UsageError("--scale and --overlay belong to --defs. Leave them out")
    if defs and (detectors or config.options.parameters):
        raise UsageError("--defs reads what runs have recorded. Leave out --detector and --set")
    config = config.with_options(detectors=detectors)
    options.warn_of_unused_parameters(config)
    if sum(map(bool, (files or event, incident, host))) != 1:
        raise UsageError("name RRD files, or give one of --event, --incident and --host")
    with Database(config.state_folder()) as database:
        if identifier := event or incident:
            events = (
                [find_event(database, event)] if event else incident_members(database, identifier)
            )
            wanted, frame = series_of(events), common_period(events)
            since, until = since or frame[0], until or frame[1]
        elif host:
            wanted = series_of_host(database, host, since, until)
        else:
            wanted = _named_series(files, sources, config)
    if not output:
        # On a terminal, ready to paste. In a pipe, one argument a line.
        separator = " \\\n" if sys.stdout.isatty() else "\n"
        arguments = graph_defs(wanted, config, scales, extent or "lanes")
        click.echo(separator.join(map(_shell_word, arguments)))
        return
    style = image_format(output)
    if len(wanted) == 1:
        view = load_view(wanted[0][0], config, wanted[0][1], since, until)
        size = width, height or Canvas.height
        canvas = Canvas(view.watch.label, view.watch.unit, style, *size, config.zone)
        save_image(output, draw_alerts(view, canvas))
        return
    views, errors = load_views(wanted[:limit], config, since, until)
    remark = f"{len(wanted) - limit:,} more series are left out" * (len(wanted) > limit)
    canvas = Canvas("", "", style, width, height or PANEL_HEIGHT, config.zone)
    save_image(output, draw_overview(views, canvas, remark))
    exit_on_failures(errors)


def _named_series(files: tuple[str, ...], sources: tuple[str, ...], config: Config) -> Wanted:
    subjects = [resolve_subject(file, config) for file in files]
    return [(subject.file, ds) for subject in subjects for ds in sources or (subject.ds,)]


def _shell_word(argument: str) -> str:
    """shlex would quote the # of every colour, which spoils $(rrdwrap graph --defs)."""
    return argument if re.fullmatch(r"[\w@%+=:,./#-]+", argument) else shlex.quote(argument)
