"""The overlay for the series that a user names."""

import os
from collections.abc import Sequence

from rrdwrap.config import Config
from rrdwrap.errors import FileError, UsageError
from rrdwrap.graphs.overlay import Extent, Layer, overlay
from rrdwrap.graphs.view import choose_watch, recorded_events
from rrdwrap.sources.finding import open_source
from rrdwrap.store import Database
from rrdwrap.tracks.design import why_no_track
from rrdwrap.tracks.track import track_path


def graph_defs(
    wanted: Sequence[tuple[str, str | None]],
    config: Config,
    scales: Sequence[float] = (),
    extent: Extent = "lanes",
) -> list[str]:
    """For pairs of file and data source. There is one scale for all, or one for each."""
    if len(scales) not in (0, 1, len(wanted)):
        raise UsageError(
            f"there are {len(scales)} of --scale for {len(wanted)} series. "
            "Give one for all, or one for each"
        )
    if not all(1e-300 < abs(scale) < 1e300 for scale in scales):
        raise UsageError("--scale must be a number other than 0, such as 8 or -8")
    # A division, since a shell would expand the asterisk.
    formulas = [f"{{}},{1 / scale!r},/" for scale in scales] or ["{}"]
    return overlay(
        [
            Layer(_track_of(file, ds, config), formulas[number % len(formulas)])
            for number, (file, ds) in enumerate(wanted)
        ],
        extent,
    )


def _track_of(file: str, ds: str | None, config: Config) -> str:
    state_dir = config.state_folder()
    with open_source(file, config) as rrd:
        watch = choose_watch(rrd, config, ds, recorded_events(state_dir, rrd.path))
    path = track_path(state_dir, rrd.path, watch.ds)
    if os.path.exists(path):
        return path
    cause = f"data source {watch.ds} has no track"
    if watch.skip:
        cause += f", because it is skipped ({watch.skip})"
        remedy = "Name another with --ds, or give it a rule with `skip = false`"
    elif reason := why_no_track(watch):
        cause += f", because {reason}"
        remedy = "Give it a rule with `tracks = true`"
    elif _has_been_run(state_dir, rrd.path):
        remedy = "It gets one in the first run that finds new rows in the file"
    else:
        remedy = "Run `rrdwrap run` on it first, with the same --state-dir"
    raise FileError(rrd.path, cause, remedy)


def _has_been_run(state_dir: str, file: str) -> bool:
    with Database(state_dir) as database:
        return database.exists() and bool(
            database.query("SELECT 1 FROM files WHERE path = ?", file)
        )
