"""Draws a series above its low, mid and high bands and its deviation score."""

from dataclasses import replace

import numpy as np

from rrdwrap.analysis.bands import Decomposition
from rrdwrap.columns import Floats
from rrdwrap.graphs.rrdgraph import BLUE, GREY, INK, PALETTE, RED, Canvas, draw, legend
from rrdwrap.graphs.stack import stack_images
from rrdwrap.times import format_duration

# One large event would otherwise flatten the two confidence levels against the axis.
HIGHEST_SCORE = 8


def draw_bands(found: Decomposition, canvas: Canvas) -> bytes:
    """The canvas's height is that of each of the five panels."""
    series = found.series
    fast, slow = (format_duration(2 * series.step << level) for level in found.levels)

    def panel(title: str, unit: str, values: Floats, colour: str, *more: str) -> bytes:
        elements = [
            "CDEF:range=v_max,v_min,-",
            "LINE1:v_min",
            f"AREA:range{colour}70::STACK",
            f"LINE1:v{colour}",
            "--units-length=7",
            *more,
        ]
        frame = replace(canvas, title=title, unit=unit)
        return draw(frame, int(series.times[0]), series.step, {"v": values}, elements)

    low, mid, high = found.bands
    unsure, sure = found.confidence
    heading = "--font=TITLE:9:DejaVu Sans"
    levels = (
        "--lower-limit=0",
        f"--upper-limit={2 * sure}",
        "--units-exponent=0",
        f"HRULE:{unsure}{GREY}:{legend(f' {unsure}: low confidence below this')}:dashes",
        f"HRULE:{sure}{RED}:{legend(f' {sure}: high confidence above this')}:dashes",
        r"COMMENT:\c",
    )
    score = np.minimum(found.score, HIGHEST_SCORE)
    unit = canvas.unit
    return stack_images(
        [
            panel(canvas.title, unit, series.values, INK),
            panel(f"Low band: cycles over {slow}", unit, low, BLUE, heading, "--alt-autoscale"),
            panel(f"Mid band: cycles of {fast} to {slow}", unit, mid, PALETTE[1], heading),
            panel(f"High band: cycles under {fast}", unit, high, PALETTE[2], heading),
            panel(f"Deviation score, up to {HIGHEST_SCORE}", "", score, INK, heading, *levels),
        ]
    )
