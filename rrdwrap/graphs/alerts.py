"""The graph of one series: its values, the expected band, shaded events and detector lanes."""

import dataclasses
from collections.abc import Iterable, Sequence
from itertools import cycle

import numpy as np

from rrdwrap.columns import Floats
from rrdwrap.detector.registry import VERDICT
from rrdwrap.events import Event
from rrdwrap.events.event import rank
from rrdwrap.graphs.axes import time_axis, value_axis
from rrdwrap.graphs.rrdgraph import BLUE, INK, PALETTE, Canvas, draw, legend
from rrdwrap.graphs.shades import SHADES
from rrdwrap.graphs.stack import stack_images
from rrdwrap.graphs.view import BAND, View
from rrdwrap.times import format_time

# Each lane is as high as a line of the legend beside it, which labels it.
LANE_PIXELS, _LANE_GAP, _LEGEND_INDENT = 14, 2, 4
_VERDICT_COLOUR = "#5b3cc4"
_LEGEND_BESIDE = ("--legend-position=east", "--legend-direction=topdown")


def draw_alerts(view: View, canvas: Canvas) -> bytes:
    """Render a view as PNG or SVG. The lanes are a panel of their own, above the values."""
    more = [*_LEGEND_BESIDE, period_mark(view, canvas), *key(view.events)]
    values = draw_small(view, dataclasses.replace(canvas, title=""), more=more)
    return stack_images([_draw_lanes(view, canvas), values])


def draw_small(
    view: View, canvas: Canvas, *, bare: bool = False, more: Sequence[str] = ()
) -> bytes:
    """The values, band and shading alone. A `bare` picture has no axes or margins either."""
    times, scale = view.series.times, view.watch.scale
    columns = {
        "value": view.series.values * scale,
        **{name: view.band[:, column] * scale for column, name in enumerate(BAND)},
        "severity": _severities(view),
    }
    elements = [
        *value_axis(columns["value"], view.band * scale, columns["severity"] > 0),
        *time_axis(int(times[-1] - times[0]), canvas.width),
        *(("--only-graph", "--x-grid=none", "--y-grid=none") if bare else ()),
        *_plot(),
        *more,
    ]
    return draw(canvas, int(times[0]), view.series.step, columns, elements)


def period_mark(view: View, canvas: Canvas) -> str:
    """The whole dates, which the time axis lacks."""
    ends = view.series.times[[0, -1]]
    return "--watermark=" + " to ".join(format_time(time, canvas.zone) for time in ends)


def key(events: Iterable[Event], end: str = "\\l") -> list[str]:
    """The legend of `draw_small`, with the severities that occur."""
    occurring = {event.severity for event in events if event.alerting}
    entries = [(INK, "measured"), (BLUE, "expected"), (f"{BLUE}26", "usual range")]
    entries += [(shade, name) for name, shade in SHADES.items() if name in occurring]
    return _legend(entries, "value", end)


def _legend(entries: Iterable[tuple[str, str]], column: str, end: str = "\\l") -> list[str]:
    return [
        f"CDEF:never={column},POP,UNKN",
        *(f"AREA:never{colour}: {legend(text)}{end}" for colour, text in entries),
    ]


def _rows(view: View, event: Event, begin: int) -> slice:
    times = view.series.times
    first = int(np.searchsorted(times, begin))
    stop = len(times) if event.end is None else int(np.searchsorted(times, event.end))
    return slice(first, max(stop, first + 1))


def _severities(view: View) -> Floats:
    """0 outside events, and from 1 for a notice to 3 for a critical one."""
    levels = np.zeros(len(view.series.times))
    for event in sorted(view.events, key=lambda event: rank(event.severity)):
        if event.alerting:
            levels[_rows(view, event, event.start)] = rank(event.severity) + 1
    return levels


def _plot() -> list[str]:
    shading = [
        element
        for name, shade in SHADES.items()
        for element in (f"CDEF:{name}=severity_max,{rank(name) + 1},EQ", f"TICK:{name}{shade}:1")
    ]
    return [
        *shading,
        "CDEF:width=upper,lower,-",
        "LINE1:lower",
        f"AREA:width{BLUE}26::STACK",
        f"LINE1:expected{BLUE}b0",
        # Where a pixel holds several rows, their range keeps brief spikes in sight.
        "CDEF:spread=value_max,value_min,-",
        "LINE1:value_min",
        f"AREA:spread{INK}70::STACK",
        f"LINE1:value{INK}",
    ]


def _draw_lanes(view: View, canvas: Canvas) -> bytes:
    times = view.series.times
    columns = {f"lane{lane}": np.zeros(len(times)) for lane in range(len(view.lanes))}
    for event in view.events:
        if event.kind in ("drop", "rise") and event.detector in view.lanes:
            lane = view.lanes.index(event.detector)
            columns[f"lane{lane}"][_rows(view, event, event.detected_at)] = 1
    others = cycle(PALETTE)
    colours = [_VERDICT_COLOUR if name == VERDICT else next(others) for name in view.lanes]
    height = _LEGEND_INDENT + LANE_PIXELS * len(colours)
    # The unit is a pixel, counted from the top. No line of this grid is in sight, yet it keeps
    # the margin that lines the panel up with the one below.
    elements = ["--y-grid=1000:1", "--lower-limit=1", f"--upper-limit={height + 1}", "--rigid"]
    elements += ["--x-grid=none", "--color=AXIS#ffffff00", *_LEGEND_BESIDE]
    for lane, colour in enumerate(colours):
        bottom = height + 1 - _LEGEND_INDENT - LANE_PIXELS * (lane + 1) + _LANE_GAP
        elements += [
            f"CDEF:bottom{lane}=lane{lane},0,*,{bottom},+",
            f"CDEF:whole{lane}=lane{lane},0,*,{LANE_PIXELS - _LANE_GAP},+",
            f"LINE1:bottom{lane}",
            f"AREA:whole{lane}#eef0f3::STACK",
            f"CDEF:open{lane}=lane{lane}_max,whole{lane},UNKN,IF",
            f"LINE1:bottom{lane}",
            f"AREA:open{lane}{colour}::STACK",
        ]
    elements += _legend(zip(colours, view.lanes, strict=True), "lane0")
    panel = dataclasses.replace(canvas, unit="", height=height, smooth=False)
    return draw(panel, int(times[0]), view.series.step, columns, elements)
