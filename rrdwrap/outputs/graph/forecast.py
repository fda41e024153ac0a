"""The recent past, and the forecast with its band."""

import numpy as np

from rrdwrap.analysis.forecast import Forecast
from rrdwrap.outputs.graph.rrdgraph import BLUE, GREY, INK, Canvas, draw
from rrdwrap.times import format_time


def draw_forecast(forecast: Forecast, canvas: Canvas) -> bytes:
    """Render as PNG or SVG."""
    behind, ahead = len(forecast.past), len(forecast.times)
    rows = np.full((behind + ahead, 4), np.nan)
    rows[:behind, 0], rows[behind:, 1:] = forecast.past, forecast.band
    names = ("value", "expected", "lower", "upper")
    columns = dict(zip(names, rows.T * forecast.watch.scale, strict=True))
    now = int(forecast.times[0]) - forecast.step
    elements = [
        f"--watermark=forecast from {format_time(now, canvas.zone)}",
        "--alt-autoscale",
        "CDEF:width=upper,lower,-",
        "LINE0:lower",
        f"AREA:width{BLUE}30:band:STACK",
        f"LINE1.5:expected{BLUE}:forecast",
        f"LINE1:value{INK}:measured",
        f"VRULE:{now}{GREY}::dashes",
    ]
    return draw(canvas, now - (behind - 1) * forecast.step, forecast.step, columns, elements)
