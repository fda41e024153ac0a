"""The graph that frames one event."""

from collections.abc import Iterable

from rrdwrap.config import Config
from rrdwrap.events import Event
from rrdwrap.graphs.alerts import draw_alerts
from rrdwrap.graphs.rrdgraph import Canvas
from rrdwrap.graphs.view import load_view
from rrdwrap.times import DAY, HOUR


def event_period(event: Event) -> tuple[int, int | None]:
    """The event, the same hours of the day before it, and its recovery."""
    length = (event.end or event.detected_at) - event.start
    since = event.start - max(DAY + 3 * HOUR, 2 * length)
    until = None if event.end is None else event.end + max(6 * HOUR, length // 2)
    return since, until


def common_period(events: Iterable[Event]) -> tuple[int, int | None]:
    """The period that holds each event's own."""
    starts, ends = zip(*map(event_period, events), strict=True)
    return min(starts), None if None in ends else max(ends)


def draw_event(event: Event, config: Config) -> bytes:
    """A PNG. Raises RrdwrapError if the source no longer holds that time."""
    view = load_view(event.file, config, event.ds or None, *event_period(event))
    return draw_alerts(view, Canvas(view.watch.label, view.watch.unit, width=720, zone=config.zone))
