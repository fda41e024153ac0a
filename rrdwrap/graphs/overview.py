"""Several series as small graphs on one time axis: an incident, a host or a file."""

import dataclasses
from collections.abc import Sequence

from rrdwrap.graphs.alerts import draw_small, key, period_mark
from rrdwrap.graphs.rrdgraph import Canvas, legend
from rrdwrap.graphs.stack import stack_images
from rrdwrap.graphs.view import View

PANEL_HEIGHT = 70


def draw_overview(views: Sequence[View], canvas: Canvas, remark: str = "") -> bytes:
    """Views from `load_views`, one above another, with one legend and `remark` at the foot."""
    panels = []
    for view in views:
        more = ["--font=TITLE:9:DejaVu Sans Bold"]
        if view is views[-1]:
            more += key((event for each in views for event in each.events), end="")
            more += ["TEXTALIGN:center", period_mark(view, canvas)]
            more += [f"COMMENT:{legend(remark)}"] * bool(remark)
        frame = dataclasses.replace(canvas, title=view.watch.label, unit=view.watch.unit)
        panels.append(draw_small(view, frame, more=more))
    return stack_images(panels)
