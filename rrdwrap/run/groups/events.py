"""Turns a group's scores into events, a row at a time."""

import dataclasses
import hashlib
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from rrdwrap.columns import Floats
from rrdwrap.config.groups import Group
from rrdwrap.detector import Evidence
from rrdwrap.detector.registry import GROUP_DETECTOR
from rrdwrap.events import Event
from rrdwrap.network.diagnosis import deviation_from
from rrdwrap.network.links import Link
from rrdwrap.run.groups.model import GroupModel
from rrdwrap.times import MINUTE

# An event ends when the score has been this low for this long.
CALM_SCORE, CALM_FOR = 0.7, 30 * MINUTE

Flows = tuple[Sequence[str], Floats]
"""The names of the flows, and their shares of each of the group's columns."""


@dataclass
class Episode:
    """`rows` counts those in a row, from `since`, that speak for opening or for closing `event`."""

    event: str = ""
    since: int = 0
    rows: int = 0
    adopted: bool = False


@dataclass
class GroupTracker:
    """`links` has an item for each column, None where the series has gone."""

    group: Group
    step: int
    links: Sequence[Link | None]
    flows: Callable[[], Flows | None]
    episode: Episode
    open_event: Event | None
    events: dict[str, Event] = field(default_factory=dict)

    def follow(
        self, times: range, table: Floats, scores: Floats, model: GroupModel, was_high: bool
    ) -> Floats:
        """Return 1 for each row at which an event is open.

        `was_high` says that the model is new, and that the one before would flag the first row.
        """
        alert = np.zeros(len(times))
        for row, score in enumerate(scores.tolist()):
            if not math.isnan(score):
                if self.open_event:
                    self._go_on(self.open_event, times[row], score, was_high and not row)
                elif self._counts(times[row], score > 1, self.group.min_duration):
                    self._set(self._opened(times[row], table[row], score, model))
            alert[row] = self.open_event is not None
        return alert

    def _go_on(self, event: Event, moment: int, score: float, was_high: bool) -> None:
        self.episode.adopted = score < CALM_SCORE and (self.episode.adopted or was_high)
        if self._counts(moment, score < CALM_SCORE, CALM_FOR):
            end = self.episode.since
            self._set(event.closed(end, "adopted" if self.episode.adopted else "recovered"))
        elif score > (event.score or 0):
            self.open_event = self.events[event.id] = dataclasses.replace(event, score=score)

    def _counts(self, moment: int, holds: bool, duration: int) -> bool:
        """Whether a condition has now held for long enough."""
        if not self.episode.rows:
            self.episode.since = moment
        self.episode.rows = self.episode.rows + 1 if holds else 0
        return holds and self.episode.rows * self.step >= duration

    def _set(self, event: Event) -> None:
        self.events[event.id] = event
        self.open_event = event if event.end is None else None
        self.episode = Episode(event.id if self.open_event else "")

    def _opened(self, moment: int, row: Floats, score: float, model: GroupModel) -> Event:
        """An event on the leading link, so that graphs and routes by file have a series."""
        values = row[model.columns]
        deviation = deviation_from(model.subspace, values)
        found = [
            (link, float(values[at]), size)
            for at, size in deviation.links().items()
            if (link := self.links[model.columns[at]])
        ]
        link, value, size = found[0]
        names = ", ".join(link.name for link, _, _ in found)
        evidence: Evidence = {"group": self.group.name, "links": names}
        label = f"{self.group.name}: {link.watch.label}"
        if flows := self.flows():
            sizes = deviation.flows(flows[1][model.columns])
            if sizes:
                evidence["flow"] = ", ".join(flows[0][flow] for flow in sizes)
                evidence["size"] = next(iter(sizes.values()))
                label += f" (flow {evidence['flow']})"
        return Event(
            id=hashlib.sha256(repr((self.group.name, moment)).encode()).hexdigest()[:14],
            file=link.file,
            ds=link.watch.ds,
            detector=GROUP_DETECTOR,
            kind="rise" if size > 0 else "drop",
            start=self.episode.since,
            detected_at=moment,
            baseline=value - size,
            value=value,
            change=size / abs(value - size) if value != size else None,
            score=score,
            opening_score=score,
            label=label,
            unit=link.watch.unit,
            scale=link.watch.scale,
            evidence=evidence,
        )
