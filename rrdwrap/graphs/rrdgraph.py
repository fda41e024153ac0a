"""Draws arrays with rrdgraph, in the house style.

rrdgraph locks every file that it reads, so it is given a scratch copy and never a poller's file.
A process that has drawn must not fork one that draws: it would wait for a thread of newer Pangos.
"""

import os
import tempfile
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import tzinfo

import numpy as np

from rrdwrap.columns import Floats
from rrdwrap.errors import FileError, UsageError
from rrdwrap.rrd.library import call_librrd
from rrdwrap.rrd.writer import write_table
from rrdwrap.wording.text import printable

IMAGE_FORMATS = {".png": "PNG", ".svg": "SVG"}
INK, BLUE, RED, GREY = "#1f2933", "#2b6cb0", "#d92d20", "#8a94a0"
# Okabe and Ito's colours, which colour-blind readers can tell apart.
PALETTE = ("#e69f00", "#009e73", "#cc79a7", "#0072b2", "#56b4e9", "#d55e00", "#7a6a00", "#666666")
_STYLE = (
    "--border=0",
    "--color=BACK#ffffff",
    "--color=CANVAS#ffffff",
    "--color=GRID#0000000f",
    "--color=MGRID#00000024",
    "--color=AXIS#8a94a0",
    "--color=ARROW#ffffff00",
    "--color=FRAME#ffffff00",
    f"--color=FONT{INK}",
    "--grid-dash=1:0",
    "--font=DEFAULT:8:DejaVu Sans",
    "--font=TITLE:11:DejaVu Sans Bold",
    "--disable-rrdtool-tag",
)


@dataclass(frozen=True)
class Canvas:
    """The frame of a graph. Width and height are those of the plot, in pixels."""

    title: str
    unit: str = ""
    image_format: str = "PNG"
    width: int = 900
    height: int = 280
    zone: tzinfo | None = None
    zoom: int = 1
    """The image has this many pixels for each, for sharp screens."""
    smooth: bool = True
    """Whether rows are joined by slopes instead of steps."""


def image_format(path: str) -> str:
    """PNG or SVG, by the file's extension. Raises UsageError."""
    extension = os.path.splitext(path)[1].lower()
    if extension not in IMAGE_FORMATS:
        raise UsageError(f"{path}: the image's name must end in .png or .svg")
    return IMAGE_FORMATS[extension]


def legend(text: str) -> str:
    """Text for a legend or COMMENT, which rrdgraph shows as it is."""
    # A closing backslash and letter would be a layout code; the last space prevents that.
    return printable(text).replace("\\", "\\\\").replace(":", "\\:") + " "


def draw(
    canvas: Canvas, first: int, step: int, columns: Mapping[str, Floats], elements: Sequence[str]
) -> bytes:
    """Draw equally long columns whose first row is stamped `first`.

    The elements can use each column by name. Where a pixel covers several rows, `NAME` is their
    average, and `NAME_min` and `NAME_max` their extremes.
    """
    rows = np.column_stack(list(columns.values())).astype(np.float64)
    with tempfile.TemporaryDirectory(prefix="rrdwrap-") as folder, _in_zone(canvas.zone):
        path = os.path.join(folder, "rows.rrd")
        write_table(path, step, list(columns), first, rows)
        source = path.replace(":", "\\:")
        definitions = [
            f"DEF:{name}{suffix}={source}:{name}:AVERAGE:reduce={function}"
            for name in columns
            for suffix, function in (("", "AVERAGE"), ("_min", "MIN"), ("_max", "MAX"))
        ]
        options = (
            f"--imgformat={canvas.image_format}",
            f"--start={first - step}",
            f"--end={first + (len(rows) - 1) * step}",
            f"--width={canvas.width}",
            f"--height={canvas.height}",
            f"--title={printable(canvas.title)[:150]}",
            f"--vertical-label={printable(canvas.unit)[:40] or ' '}",
            f"--zoom={canvas.zoom}",
            *_STYLE,
            *["--slope-mode"] * canvas.smooth,
        )
        with _quietly():
            drawn = call_librrd("graphv", "-", *options, *definitions, *elements)
    image: bytes = drawn["image"]
    return image


def save_image(path: str, image: bytes) -> None:
    """Raises FileError."""
    try:
        with open(path, "wb") as file:
            file.write(image)
    except OSError as error:
        raise FileError.from_os_error(path, error) from None


@contextmanager
def _quietly() -> Iterator[None]:
    """The font libraries grumble on standard error, which cron would mail."""
    with open(os.devnull, "wb") as nowhere, open(os.dup(2), "wb") as before:
        os.dup2(nowhere.fileno(), 2)
        try:
            yield
        finally:
            os.dup2(before.fileno(), 2)


@contextmanager
def _in_zone(zone: tzinfo | None) -> Iterator[None]:
    """rrdgraph takes the zone of its time axis from the environment."""
    before = os.environ.get("TZ")
    if zone is not None:
        os.environ["TZ"] = str(zone)
    try:
        yield
    finally:
        if before is None:
            os.environ.pop("TZ", None)
        else:
            os.environ["TZ"] = before
        time.tzset()
