"""Which series have tracks, and which data sources and archives a track has."""

import re
from functools import lru_cache

from rrdwrap.analysis.model import Model
from rrdwrap.detector.registry import VERDICT
from rrdwrap.rrd import Header
from rrdwrap.rrd.layout import CDP_BYTES, PDP_BYTES, SOURCE_BYTES, Layout
from rrdwrap.rrd.writer import Design, seal_of
from rrdwrap.sources.finding import TRACK_SOURCES
from rrdwrap.watch.model import Watch

TRACK_VERSION = 2
SEVERITY_SOURCE = "severity"
# MAX keeps a brief alert visible in coarse rows, and AVERAGE keeps the band true. At five minutes
# they reach back 2 days, a week, a month and 400 days.
ARCHIVES = (
    ("AVERAGE", 1, 600),
    ("AVERAGE", 6, 336),
    ("MAX", 6, 336),
    ("AVERAGE", 24, 372),
    ("MAX", 24, 372),
    ("MAX", 288, 400),
)
# Details are many, and with the archives above their tracks would outgrow the poller's files.
# These reach back 2 days, 10 days and 400 days. No track has less.
DETAIL_ARCHIVES = (("AVERAGE", 1, 600), ("AVERAGE", 24, 120), ("MAX", 24, 120), ("MAX", 288, 400))
Archives = tuple[tuple[str, int, int], ...]


def why_no_track(watch: Watch) -> str:
    """Why a series gets no track when it is first seen. Empty if it does get one."""
    if not watch.treatment.tracks:
        return "the configuration turns its track off"
    if watch.description.role != "main" and not watch.treatment.tracks_details:
        return "a detail has no track until its first event, unless `tracks = true` is set"
    return ""


def first_archives(watch: Watch) -> Archives:
    """Those of a new track."""
    return DETAIL_ARCHIVES if why_no_track(watch) else ARCHIVES


def track_bytes(model: Model) -> int:
    """About the size of a track's file."""
    rows = sum(rows for _, _, rows in ARCHIVES)
    source = 8 * rows + SOURCE_BYTES + PDP_BYTES + len(ARCHIVES) * CDP_BYTES
    return 1024 + source * len(design_for(model).names)


def score_source(detector: str) -> str:
    """The data source that holds a detector's score."""
    return re.sub(r"[^A-Za-z0-9_-]", "_", detector)[:19]


@lru_cache(maxsize=256)
def own_lanes(model: Model) -> list[int]:
    """The verdict's score is `score`, and each other detector's goes by its name."""
    wanted = model.treatment.track_scores
    return [
        lane
        for lane, name in enumerate(model.treatment.detectors)
        if name not in (VERDICT, SEVERITY_SOURCE) and (wanted is None or name in wanted)
    ]


def design_for(model: Model, old: Header | None = None, first: Archives = ARCHIVES) -> Design:
    """The archives of the `old` track stay, where they can. Without one, they are the `first`."""
    lengths = {(function, steps): n for function, steps, n in (DETAIL_ARCHIVES if old else first)}
    for function, steps, rows in archives_of(old) if old else ():
        if function in ("AVERAGE", "MAX") and steps <= ARCHIVES[0][2]:
            lengths[function, steps] = max(rows, lengths.get((function, steps), 0))
    names = (score_source(model.lanes[lane]) for lane in own_lanes(model))
    finest_first = sorted(lengths, key=lambda kind: kind[::-1])
    archives = tuple((*kind, lengths[kind]) for kind in finest_first)
    return Design(model.step, (*TRACK_SOURCES, *names, SEVERITY_SOURCE), archives, TRACK_VERSION)


def archives_of(header: Header) -> Archives:
    return tuple((archive.function, archive.steps, archive.rows) for archive in header.archives)


def has_our_rings(layout: Layout) -> bool:
    """RRDtool's restore, tune and resize start the rings anywhere."""
    archives = archives_of(layout.header)
    return archives == ARCHIVES if layout.mark == 1 else layout.seal == seal_of(archives)


@lru_cache(maxsize=256)
def fits(layout: Layout, model: Model) -> bool:
    """Whether this model's rows can be added to the track as it is."""
    header = layout.header
    actual = Design(header.step, header.names, archives_of(header), layout.mark)
    return has_our_rings(layout) and actual == design_for(model, header)
