"""Draws ROC curves with matplotlib."""

import io
import math
from collections.abc import Mapping
from itertools import cycle
from typing import Any

from rrdwrap.evaluation.scoring import Score
from rrdwrap.evaluation.sweeps import Setting
from rrdwrap.evaluation.tuning import frontier
from rrdwrap.extras import import_extra
from rrdwrap.graphs.rrdgraph import INK, PALETTE

_MARKERS = "osD^vP*Xh"


def new_figure() -> Any:
    """Call this before the work, so that a missing extra is reported at once."""
    figure = import_extra("matplotlib.figure", "plot", "drawing ROC curves")
    return figure.Figure(figsize=(8.4, 4.6), dpi=100, layout="constrained")


def draw_roc(figure: Any, scores: Mapping[Setting, Score], title: str, image_format: str) -> bytes:
    """A curve for each detector, with a large marker where it stands as configured."""
    axes = figure.subplots()
    # Logarithmic, but for a linear stretch from no false alert to one.
    linear = 10 ** math.ceil(-math.log10(max(score.days for score in scores.values())))
    detectors = dict.fromkeys(setting.detector for setting in scores)
    curves = {
        name: frontier({setting: scores[setting] for setting in scores if setting.detector == name})
        for name in detectors
    }
    drawn = [scores[setting] for name in detectors for setting in (Setting(name), *curves[name])]
    right = max(10 * linear, 2 * max(score.false_per_day for score in drawn))
    for name, colour, marker in zip(detectors, cycle((INK, *PALETTE)), cycle(_MARKERS)):
        x, y = zip(*(_point(scores[setting]) for setting in curves[name]), strict=True)
        axes.step([*x, right], [*y, y[-1]], where="post", color=colour, linewidth=1.4, alpha=0.85)
        axes.plot(x, y, marker, color=colour, markersize=3.5)
        style = {"markersize": 10, "markerfacecolor": "none", "markeredgewidth": 1.6}
        axes.plot(*_point(scores[Setting(name)]), marker=marker, color=colour, label=name, **style)
    axes.set_xscale("symlog", linthresh=linear, linscale=0.6)
    axes.set(xlim=(-linear / 8, right), xlabel="False alerts per series and day")
    # Leave off the foot of the scale when every detector does well.
    shown = [setting for name in detectors for setting in (Setting(name), *curves[name][2:])]
    lowest = min(_point(scores[setting])[1] for setting in shown)
    axes.set(ylim=(max(-2, min(70, lowest - 10)), 102), ylabel="Events caught (%)")
    axes.xaxis.set_major_formatter("{x:g}")
    axes.set_title(title, loc="left", fontsize=11, fontweight="bold", parse_math=False)
    axes.grid(alpha=0.25)
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(
        loc="center left",
        bbox_to_anchor=(1.02, 0.5),
        title="As configured",
        frameon=False,
        labelspacing=1,
    )
    image = io.BytesIO()
    figure.savefig(image, format=image_format.lower())
    return image.getvalue()


def _point(score: Score) -> tuple[float, float]:
    return score.false_per_day, 100 * (score.detection_rate or 0)
