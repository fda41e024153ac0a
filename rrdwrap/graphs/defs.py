"""Arguments that add our alerts and band to somebody else's `rrdtool graph` call."""

import os
import zlib
from itertools import cycle

from rrdwrap.config import Config
from rrdwrap.errors import FileError
from rrdwrap.graphs.rrdgraph import BLUE, PALETTE, RED
from rrdwrap.graphs.view import choose_watch, recorded_events
from rrdwrap.rrd import open_rrd
from rrdwrap.sources.finding import TRACK_SOURCES, open_source
from rrdwrap.tracks.track import track_path

_LANE_SHARE = 0.03


def graph_defs(file: str, config: Config, ds: str | None = None) -> list[str]:
    """They read the track alone, and its band is in the source's own unit."""
    with open_source(file, config) as rrd:
        watch = choose_watch(rrd, config, ds, recorded_events(config.state_folder(), rrd.path))
    path = track_path(config.state_folder(), rrd.path, watch.ds)
    if not os.path.exists(path):
        remedy = "Run `rrdwrap run` on it first, with the same --state-dir"
        raise FileError(rrd.path, f"data source {watch.ds} has no track", remedy)
    with open_rrd(path) as track:
        detectors = track.header.names[len(TRACK_SOURCES) :]
    source = path.replace(":", "\\:")
    # Names of their own, so that the arguments for several series fit in one call.
    own = f"rw{zlib.crc32(os.fsencode(path)) & 0xFFFF:04x}"
    arguments = [
        f"DEF:{own}_alert={source}:alert:MAX",
        *(f"DEF:{own}_{name}={source}:{name}:AVERAGE" for name in ("expected", "lower", "upper")),
        f"CDEF:{own}_width={own}_upper,{own}_lower,-",
        f"TICK:{own}_alert{RED}30:1:alert",
        f"LINE0:{own}_lower::skipscale",
        f"AREA:{own}_width{BLUE}26::STACK:skipscale",
        f"LINE1:{own}_expected{BLUE}:expected",
    ]
    lanes = list(enumerate(zip(detectors, cycle(PALETTE)), 1))
    for lane, (name, colour) in reversed(lanes):
        arguments += [
            f"DEF:{own}_score{lane}={source}:{name}:MAX",
            f"CDEF:{own}_lane{lane}={own}_score{lane},1,GE",
            f"TICK:{own}_lane{lane}{colour}:{-_LANE_SHARE * lane:.2f}:{name}",
        ]
    return arguments
