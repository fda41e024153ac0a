"""The graph of one series: its values, the expected band, shaded events and detector lanes."""

from collections.abc import Iterable
from itertools import cycle

import numpy as np

from rrdwrap.columns import Floats
from rrdwrap.detector.registry import VERDICT
from rrdwrap.events import Event
from rrdwrap.graphs.rrdgraph import BLUE, GREY, INK, PALETTE, RED, Canvas, draw, legend
from rrdwrap.graphs.view import BAND, View
from rrdwrap.times import format_time

# The lanes run along the top, each as high as a line of the legend beside it, which labels it.
LANE_PIXELS, LANE_GAP, LEGEND_INDENT = 14, 2, 4


def draw_alerts(view: View, canvas: Canvas) -> bytes:
    """Render a view as PNG or SVG."""
    times, scale = view.series.times, view.watch.scale
    changes = [event for event in view.events if event.kind in ("drop", "rise")]
    columns = {
        "value": view.series.values * scale,
        **{name: view.band[:, column] * scale for column, name in enumerate(BAND)},
        "event": _during(view, (event for event in changes if event.alerting)),
        "missing": _during(view, (event for event in view.events if event.kind == "gap")),
    }
    for lane, name in enumerate(view.lanes):
        own = (event for event in changes if event.detector == name)
        columns[f"lane{lane}"] = _during(view, own, from_detection=True)
    top_share = min(0.8, (LEGEND_INDENT + LANE_PIXELS * len(view.lanes)) / canvas.height)
    low, high = _value_range(columns["value"], columns["expected"])
    elements = [
        f"--lower-limit={low!r}",
        f"--upper-limit={low + (high - low) / (1 - top_share)!r}",
        "--rigid",
        "--legend-position=east",
        "--legend-direction=topdown",
        "--watermark=" + " to ".join(format_time(time, canvas.zone) for time in times[[0, -1]]),
        *_axis(low, high),
        *_plot(),
        *_lanes(view.lanes, canvas.height),
        *_key(view),
    ]
    return draw(canvas, int(times[0]), view.series.step, columns, elements)


def _during(view: View, events: Iterable[Event], from_detection: bool = False) -> Floats:
    times = view.series.times
    marks = np.zeros(len(times))
    for event in events:
        first = np.searchsorted(times, event.detected_at if from_detection else event.start)
        stop = len(times) if event.end is None else np.searchsorted(times, event.end)
        marks[first : max(stop, first + 1)] = 1
    return marks


def _value_range(values: Floats, expected: Floats) -> tuple[float, float]:
    """Room for everything but the rarest spikes, which would flatten the rest."""
    known = np.concatenate((values, expected))
    known = known[np.isfinite(known)]
    if not len(known):
        return 0.0, 1.0
    low, high = np.quantile(known, (0.002, 0.998)).tolist()
    reach = high - low or float(np.ptp(known))
    low, high = max(float(known.min()), low - reach), min(float(known.max()), high + reach)
    margin = 0.25 * (high - low) or 0.1 * abs(high) or 1.0
    return 0.0 if 0 <= low < high / 2 or not low else low - margin, high + margin


def _axis(low: float, high: float) -> list[str]:
    """The usual grid would label a narrow range with the same number on every line."""
    return ["--alt-y-grid"] if high - low < 0.05 * max(abs(low), abs(high)) else []


def _plot() -> list[str]:
    return [
        f"TICK:event_max{RED}22:1",
        f"TICK:missing_max{GREY}38:1",
        "CDEF:width=upper,lower,-",
        "LINE0:lower",
        f"AREA:width{BLUE}26::STACK",
        f"LINE1:expected{BLUE}b0",
        # Where a pixel holds several rows, their range keeps brief spikes in sight.
        "CDEF:spread=value_max,value_min,-",
        "LINE0:value_min",
        f"AREA:spread{INK}70::STACK",
        f"LINE1:value{INK}",
    ]


def _lanes(names: tuple[str, ...], height: int) -> list[str]:
    """Ticks hang from the top edge, so the lowest lane comes first and the next covers it."""
    elements = ["CDEF:always=event,0,GE"]
    for lane, colour in reversed(list(enumerate(_colours(names)))):
        edge = LEGEND_INDENT + LANE_PIXELS * (lane + 1)
        elements += [
            f"TICK:always#ffffff:{-edge / height:.5f}",
            f"TICK:always#eef0f3:{(LANE_GAP - edge) / height:.5f}",
            f"TICK:lane{lane}_max{colour}:{(LANE_GAP - edge) / height:.5f}",
        ]
        if not lane:
            # Twice, or the first lane would show through the smoothed edge.
            elements += [f"TICK:always#ffffff:{-LEGEND_INDENT / height:.5f}"] * 2
    return elements


def _colours(names: tuple[str, ...]) -> list[str]:
    others = cycle(PALETTE)
    return [RED if name == VERDICT else next(others) for name in names]


def _key(view: View) -> list[str]:
    entries = [*zip(_colours(view.lanes), view.lanes, strict=True), ("#ffffff", "")]
    entries += [(INK, "measured"), (BLUE, "expected"), (f"{BLUE}26", "usual range")]
    entries.append((f"{RED}22", "event"))
    if any(event.kind == "gap" for event in view.events):
        entries.append((f"{GREY}38", "no data"))
    return [
        "CDEF:never=event,POP,UNKN",
        *(f"AREA:never{colour}: {legend(text)}\\l" for colour, text in entries),
    ]
