"""Matches a detector's alerts with the events that it should have found."""

import statistics
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

from rrdwrap.config import Watch
from rrdwrap.events import Event
from rrdwrap.series import Series
from rrdwrap.times import DAY


class Window(NamedTuple):
    """The first and last sample of a true event. `kind` is an event's, or empty for any."""

    start: int
    end: int
    kind: str = ""


class Case(NamedTuple):
    """A series as the detectors will see it, and the events that it holds."""

    series: Series
    windows: list[Window]


class Truth(Protocol):
    """Where the true events come from."""

    def case(self, file: str, watch: Watch, series: Series, since: int) -> Case | None:
        """`since` is where scoring begins. None leaves the series out."""


@dataclass
class Score:
    """Whole numbers only, so that totals do not depend on the order in which they are added."""

    events: int = 0
    false_alerts: int = 0
    repeats: int = 0
    """Further alerts within an event that was caught."""
    seconds: int = 0
    delays: list[tuple[int, int]] = field(default_factory=list)
    """For each event that was caught: the delay in seconds, and in samples."""

    def add(self, other: "Score") -> None:
        self.events += other.events
        self.false_alerts += other.false_alerts
        self.repeats += other.repeats
        self.seconds += other.seconds
        self.delays += other.delays

    @property
    def caught(self) -> int:
        return len(self.delays)

    @property
    def days(self) -> float:
        return self.seconds / DAY

    @property
    def detection_rate(self) -> float | None:
        return self.caught / self.events if self.events else None

    @property
    def false_per_day(self) -> float:
        return self.false_alerts / self.days if self.seconds else 0.0

    @property
    def median_delay(self) -> float | None:
        return statistics.median(seconds for seconds, _ in self.delays) if self.delays else None

    @property
    def mean_delay_samples(self) -> float | None:
        """The papers' measure."""
        return sum(samples for _, samples in self.delays) / self.caught if self.delays else None


def merged(windows: Iterable[Window]) -> list[Window]:
    """In order, with those that overlap made one."""
    kept: list[Window] = []
    for window in sorted(windows):
        if kept and window.start <= kept[-1].end:
            last = kept.pop()
            kind = last.kind if last.kind == window.kind else ""
            window = Window(last.start, max(last.end, window.end), kind)
        kept.append(window)
    return kept


def score(
    events: Iterable[Event],
    windows: Sequence[Window],
    period: tuple[int, int],
    step: int,
    tolerance: int,
) -> Score:
    """Count the windows that start, and the false alerts raised, from period[0] until period[1].

    An alert catches a window if it is of the right kind and raised within it, give or take
    `tolerance`. An early one must still be open when the window starts.
    """
    alerts = [e for e in events if e.kind in ("drop", "rise") or e.pattern == "frozen"]
    alerts.sort(key=lambda alert: alert.detected_at)
    times = [alert.detected_at for alert in alerts]
    result = Score()
    catching, explained = set(), set()
    for window in windows:
        near = range(
            bisect_left(times, window.start - tolerance),
            bisect_right(times, window.end + tolerance),
        )
        fitting = [
            at
            for at in near
            if at not in catching
            and window.kind in ("", alerts[at].kind)
            and (alerts[at].end or window.start) >= window.start
        ]
        catching.update(fitting[:1])
        explained.update(fitting)
        if period[0] <= window.start < period[1]:
            result.events += 1
            if fitting:
                delay = max(0, times[fitting[0]] - window.start)
                result.delays.append((delay, round(delay / step)))
    inside = set(range(bisect_left(times, period[0]), bisect_left(times, period[1])))
    result.false_alerts = len(inside - explained)
    result.repeats = len(inside & explained - catching)
    return result
