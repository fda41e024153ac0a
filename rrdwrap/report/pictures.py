"""Draws the report's graphs, and keeps those that can no longer change."""

import os
from collections.abc import Iterable, Sequence
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Literal, NamedTuple

from rrdwrap.config import Config
from rrdwrap.errors import RrdwrapError
from rrdwrap.events import Event
from rrdwrap.files.safe import publish_file
from rrdwrap.graphs.alerts import draw_small
from rrdwrap.graphs.event import draw_event, event_period
from rrdwrap.graphs.rrdgraph import Canvas
from rrdwrap.graphs.view import load_view
from rrdwrap.times import HOUR
from rrdwrap.workers.pool import Progress, in_workers

FOLDER = "graphs"
Size = Literal["narrow", "wide", "thumbnail"]
"""Every event has a narrow graph, which fits a phone. An incident's leader has all three."""
# In a narrow graph, a whole day before a brief event would leave it a hairline.
_LEAST_LEAD = 12 * HOUR


class Drawn(NamedTuple):
    """The number of events drawn, and the ids of those left for the next call."""

    events: int
    postponed: set[str]


class Pictures:
    """The graphs of one report. An empty file stands for one that could not be drawn."""

    def __init__(self, top: Path, config: Config) -> None:
        self._top, self._config = top, config

    def address(self, event: Event, size: Size) -> str:
        """From the report's top. It is empty if there is no such graph."""
        status = self._status(event, size)
        return _name(event, size) if status and status.st_size else ""

    def refresh(
        self, incidents: Iterable[Sequence[Event]], most: int, progress: Progress | None
    ) -> Drawn:
        """Each incident is given as its events, the leading one first."""
        events = [
            (event, not place) for members in incidents for place, event in enumerate(members)
        ]
        due = sorted((pair for pair in events if self._is_due(*pair)), key=self._urgency)
        # Up to half go to the graphs that lists show, so that a storm's members cannot age them.
        listed = [(event, leads) for event, leads in due if leads and event.severity != "notice"]
        queue = {event.id: (event, leads) for event, leads in (*listed[: most // 2], *due)}
        chosen = dict(islice(queue.items(), most))
        results = in_workers(partial(self._draw_some, chosen), list(chosen), progress=progress)
        count = sum(count for count in results if isinstance(count, int))
        untried = (event for event, _ in due if not self._status(event, "narrow"))
        return Drawn(count, {event.id for event in untried} - chosen.keys())

    def _status(self, event: Event, size: Size) -> os.stat_result | None:
        try:
            return os.stat(f"{self._top}/{_name(event, size)}")
        except FileNotFoundError:
            return None

    def _is_due(self, event: Event, leads: bool) -> bool:
        """A graph drawn after its period ended is kept: the rows behind it only get coarser."""
        _, until = event_period(event)
        status = self._status(event, "wide" if leads else "narrow")
        return not (status and status.st_size) or until is None or status.st_mtime < until

    def _urgency(self, pair: tuple[Event, bool]) -> tuple[bool, float, bool, bool]:
        """Graphs take turns, and those that failed come last, so that none waits for ever."""
        event, leads = pair
        status = self._status(event, "narrow")
        failed = status is not None and not status.st_size
        return failed, status.st_mtime if status else 0, event.severity == "notice", not leads

    def _draw_some(self, chosen: dict[str, tuple[Event, bool]], ids: Sequence[str]) -> int:
        drawn = 0
        for event, leads in map(chosen.__getitem__, ids):
            try:
                images = self._draw(event, leads)
                drawn += 1
            except RrdwrapError:  # the source is gone, or has forgotten that time
                images = {} if self.address(event, "narrow") else {"narrow": b""}
            for size, image in images.items():
                publish_file(str(self._top / _name(event, size)), image)
        return drawn

    def _draw(self, event: Event, leads: bool) -> dict[Size, bytes]:
        since, until = event_period(event)
        length = (event.end or event.detected_at) - event.start
        since = max(since, event.start - max(_LEAST_LEAD, length))
        view = load_view(event.file, self._config, event.ds or None, since, until)
        canvas = partial(Canvas, "", view.watch.unit, zone=self._config.zone, zoom=2)
        tight = () if view.watch.unit else ("--vertical-label=", "--units-length=5")
        narrow = draw_small(view, canvas(width=260, height=110), more=tight)
        images: dict[Size, bytes] = {"narrow": narrow}
        if leads:
            images["thumbnail"] = draw_small(view, canvas(width=112, height=44), bare=True)
            images["wide"] = draw_event(event, self._config)
        return images


def _name(event: Event, size: Size) -> str:
    return f"{FOLDER}/{event.id}-{size}.png"
