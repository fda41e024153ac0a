"""The recent past, and the forecast with its band."""

import numpy as np

from rrdwrap.analysis.forecast import Forecast
from rrdwrap.graphs.rrdgraph import BLUE, GREY, INK, Canvas, draw
from rrdwrap.times import format_time


def draw_forecast(forecast: Forecast, canvas: Canvas) -> bytes:
    """Render as PNG or SVG."""
    behind, ahead = len(forecast.past), len(forecast.times)
    rows = np.full((behind + ahead, 4), np.nan)
    rows[:behind, 0], rows[behind:, 1:] = forecast.past, forecast.band
    names = ("value", "expected", "lower", "upper")
    columns = dict(zip(names, rows.T * forecast.watch.scale, strict=True))
    now = int(forecast.times[0]) - forecast.step
    # The rarest spikes of the past would flatten the forecast.
    past = columns["value"][np.isfinite(columns["value"])]
    usual = np.quantile(past, (0.005, 0.995)) if len(past) else past
    shown = np.concatenate((usual, columns["lower"], columns["upper"], columns["expected"]))
    low, high = float(np.nanmin(shown)), float(np.nanmax(shown))
    margin = 0.15 * (high - low) or 0.1 * abs(high) or 1.0
    elements = [
        f"--watermark=forecast from {format_time(now, canvas.zone)}",
        f"--lower-limit={low - margin if low < 0 or low > high / 2 else 0!r}",
        f"--upper-limit={high + margin!r}",
        "--rigid",
        *(["--alt-y-grid"] if high - low < 0.05 * abs(high) else []),
        "CDEF:width=upper,lower,-",
        "LINE1:lower",
        f"AREA:width{BLUE}30:band:STACK",
        f"LINE1.5:expected{BLUE}:forecast",
        f"LINE1:value{INK}:measured\\c",
        f"VRULE:{now}{GREY}::dashes",
    ]
    return draw(canvas, now - (behind - 1) * forecast.step, forecast.step, columns, elements)
