import io
import os
from collections.abc import Sequence
from functools import partial
from typing import TextIO

import click

from rrdwrap.cli import options
from rrdwrap.cli.console import exit_on_failures, progress_bar, warn
from rrdwrap.cli.labeller_options import labeller_from, labeller_options
from rrdwrap.cli.subjects import resolve_paths
from rrdwrap.config import Config
from rrdwrap.errors import FileError
from rrdwrap.evaluation import label_files
from rrdwrap.evaluation.entropy import LEAST_SAMPLES
from rrdwrap.listing.formats import FORMATS, Record, write_records
from rrdwrap.rrd.create import already_exists
from rrdwrap.sources.cluster import Workers
from rrdwrap.sources.finding import find_sources
from rrdwrap.times import format_duration
from rrdwrap.wording.text import printable


@click.command("label")
@click.argument("paths", nargs=-1, type=options.SOURCE)
@options.with_config("state_dir", "daemon")
@options.data_source
@labeller_options
@click.option("--entropy", is_flag=True, help="Suggest those two, by conditional entropy, instead.")
@options.period
@click.option("-o", "--output", metavar="CSV", help="Write this file instead of printing.")
@click.option("--force", is_flag=True, help="Replace the file if it exists.")
@options.jobs
@click.option("--format", "style", type=click.Choice(FORMATS), help="[default: csv]")
def command(
    paths: tuple[str, ...],
    config: Config,
    ds: str | None,
    min_duration: int | None,
    min_change: float | None,
    entropy: bool,
    since: int | None,
    until: int | None,
    output: str | None,
    force: bool,
    jobs: int | None,
    style: str | None,
) -> None:
    """Label the lasting changes in stored history, as DTA's papers do.

    A PATH is an RRD file, a folder to search, or a series' name. It suits series with a steady
    level. Correct the CSV that it makes, then give it to `evaluate` or `tune` with --labels.
    """
    if output and os.path.lexists(output) and not force:
        raise already_exists(output)
    describe: label_files.Describe = label_files.entropy_records
    if not entropy:
        describe = partial(label_files.label_records, labeller_from(min_duration, min_change))
    paths, chosen = resolve_paths(paths, config, ds)
    found = find_sources(paths, config)
    records: list[Record] = []
    with progress_bar("Labelling") as progress:
        work = partial(label_files.describe_files, describe, chosen, (since, until))
        for part in Workers(jobs, progress=progress).map(work, found.files, config):
            for item in [part] if isinstance(part, FileError) else part:
                if isinstance(item, FileError):
                    found.errors.append(item)
                else:
                    records += item
    if not records:
        exit_on_failures(found.errors)
    out = io.StringIO()
    if entropy:
        _write_entropies(out, style or "table", records)
    else:
        dated = (
            records
            if style == "json"
            else [label_files.with_dates(r, config.zone) for r in records]
        )
        rows = ({name: row[name] for name in label_files.LABEL_FIELDS} for row in dated)
        write_records(out, style or "csv", label_files.LABEL_FIELDS, rows)
    if not entropy and (warning := label_files.cycle_warning(records)):
        warn(warning)
    if output:
        _save(output, out.getvalue(), force)
        warn(f"wrote {len(records):,} row(s) to {output}.")
    else:
        click.echo(out.getvalue(), nl=False)
    exit_on_failures(found.errors)


def _write_entropies(out: TextIO, style: str, records: Sequence[Record]) -> None:
    if style != "table":
        write_records(out, style, ("file", "ds", "min_duration", "min_change", "curves"), records)
        return
    for record in records:
        out.write(f"{printable(record['file'])} {printable(record['ds'])}\n")
        if not record["curves"]:
            out.write(f"This needs {LEAST_SAMPLES} varying samples at full resolution.\n\n")
            continue
        rows = [
            {
                "within": f"{curve['size']:.0%}",
                "dependence": f"{curve['dependence']:.2f}",
                **{f"H{order}": f"{bits:.2f}" for order, bits in enumerate(curve["bits"])},
            }
            for curve in record["curves"]
        ]
        write_records(out, style, list(rows[0]), rows)
        duration, change = record["min_duration"], record["min_change"]
        suggestions = (
            f"--min-duration {format_duration(duration)}" if duration else "(no clear duration)",
            f"--min-change {change:.0%}" if change else "(no clear size)",
        )
        out.write(f"Suggested: {' '.join(suggestions)}\n\n")


def _save(path: str, text: str, replace: bool) -> None:
    try:
        with open(path, "w" if replace else "x", encoding="utf-8") as file:
            file.write(text)
    except OSError as error:
        raise FileError.from_os_error(path, error) from None
