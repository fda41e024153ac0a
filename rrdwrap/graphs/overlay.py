"""rrdgraph arguments that lay our tracks over somebody else's graph. They belong at its end.

systems/cacti/files/overlay.php draws the same in PHP.
"""

import os
import zlib
from collections.abc import Iterator, Sequence
from itertools import count, cycle
from typing import Literal, NamedTuple, get_args

from rrdwrap.events.event import rank
from rrdwrap.graphs.rrdgraph import BLUE, PALETTE
from rrdwrap.graphs.shades import SHADES
from rrdwrap.graphs.view import BAND, score_sources
from rrdwrap.rrd import open_rrd
from rrdwrap.tracks.design import SEVERITY_SOURCE

Extent = Literal["shading", "band", "lanes"]
"""How much is drawn. Each includes those before it."""
EXTENTS: tuple[Extent, ...] = get_args(Extent)
# Without this, a track that has been deleted would take the whole graph with it.
TOLERATE_MISSING = "--use-nan-for-all-missing-data"
_LANE_SHARE = 0.02


class Layer(NamedTuple):
    """One series of the graph."""

    track: str
    formula: str | None = "{}"
    """RPN that makes the drawn value from a stored one, `{}`. None if the band has no place."""


def overlay(layers: Sequence[Layer], extent: Extent = "band") -> list[str]:
    """One shade and one legend for all layers. No word has a space. Raises FileError."""
    # Names of their own, so that the arguments of several calls fit in one graph.
    own = f"rw{zlib.crc32(os.fsencode(repr((layers, extent)))):08x}"
    definitions, levels, bands = [], [], list[str]()
    scores: dict[str, list[str]] = {}
    for number, layer in enumerate(layers):
        with open_rrd(layer.track) as track:
            graded, detectors = SEVERITY_SOURCE in track.header.names, score_sources(track)
        name, source = f"{own}_{number}", _spellings(layer.track)
        definitions.append(f"DEF:{name}alert={next(source)}:alert:MAX")
        # Rows from before a track had severities count as warnings.
        levels.append(f"{name}alert,DUP,+")
        if graded:
            definitions.append(f"DEF:{name}level={next(source)}:{SEVERITY_SOURCE}:MAX")
            levels[-1] = f"{name}level,UN,{levels[-1]},{name}level,IF"
        if extent != "shading" and layer.formula:
            bands += _band(name, source, layer.formula)
        for lane, detector in enumerate(detectors if extent == "lanes" else ()):
            definitions.append(f"DEF:{name}score{lane}={next(source)}:{detector}:MAX")
            scores.setdefault(detector, []).append(f"{name}score{lane}")
    entries = [(shade, str(name)) for name, shade in SHADES.items()]
    entries += [(BLUE, "expected")] * bool(bands)
    lanes = list(zip(cycle(PALETTE), scores))
    return [
        *definitions,
        *_shading(own, levels),
        *bands,
        *_lanes(own, lanes, scores),
        # A TICK's own legend loses its first letter.
        f"CDEF:{own}_never={own}_level,POP,UNKN",
        *(f"AREA:{own}_never{colour}:{text}" for colour, text in (*entries, *lanes)),
        TOLERATE_MISSING,
    ]


def _spellings(path: str) -> Iterator[str]:
    """One for each DEF. If two share a missing file, rrdgraph fails despite TOLERATE_MISSING."""
    folder, name = os.path.split(path.replace(":", "\\:"))
    return (folder + "/" * slashes + name for slashes in count(1))


def _highest(terms: Sequence[str]) -> str:
    return ",".join([terms[0], *(f"{term},MAXNAN" for term in terms[1:])])


def _shading(own: str, levels: Sequence[str]) -> Iterator[str]:
    yield f"CDEF:{own}_level={_highest(levels)}"
    for name, shade in SHADES.items():
        yield f"CDEF:{own}_{name}={own}_level,{rank(name) + 1},EQ"
        yield f"TICK:{own}_{name}{shade}:1"


def _band(name: str, source: Iterator[str], formula: str) -> Iterator[str]:
    for part in BAND:
        stored = f"{name}stored{part}"
        yield f"DEF:{stored}={next(source)}:{part}:AVERAGE"
        yield f"CDEF:{name}{part}={stored},UN,UNKN,{formula.replace('{}', stored)},IF"
    yield f"CDEF:{name}width={name}upper,{name}lower,-"
    yield f"LINE1:{name}lower::skipscale"
    yield f"AREA:{name}width{BLUE}30::STACK:skipscale"
    yield f"LINE1:{name}expected{BLUE}b0::dashes=2,3:skipscale"


def _lanes(own: str, lanes: list[tuple[str, str]], scores: dict[str, list[str]]) -> Iterator[str]:
    """Translucent marks that hang from the top edge, each a little longer than the one before."""
    for lane, (colour, detector) in reversed(list(enumerate(lanes, 1))):
        yield f"CDEF:{own}_lane{lane}={_highest(scores[detector])},1,GE"
        yield f"TICK:{own}_lane{lane}{colour}50:{-_LANE_SHARE * lane:.2f}"
