"""Turns one detector's flags into events.

An episode is a run of equal flags. It becomes an event at its first sample that meets the user's
rules, which is usually its very first.
"""

import dataclasses
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from rrdwrap import columns
from rrdwrap.columns import ADOPTED, ONSET, SCORE, SPAN, TIME, VALUE, Floats
from rrdwrap.detector import Evidence
from rrdwrap.events.event import Event, Kind, Severity
from rrdwrap.events.loops.flag_runs import flag_runs, peak_score

Direction = Literal["both", "drop", "rise"]
HIGHEST_SCORE = 1e6


@dataclass(frozen=True)
class Episode:
    """A run of flags that has not ended."""

    flag: int
    start: int
    event: Event | None = None
    signs: int = 0
    """Those by which its event was last graded."""
    dismissed_at: Severity | None = None
    """The severity at which its event was closed early. Only a higher one opens another."""

    def dismissed(self) -> "Episode":
        """What is left of it once its event has been closed while the trouble goes on."""
        severity = self.event.severity if self.event else self.dismissed_at
        return Episode(self.flag, self.start, None, self.signs, severity)

    def as_list(self) -> list[Any]:
        event = self.event and self.event.as_dict()
        return [self.flag, self.start, event, self.signs, self.dismissed_at]

    @classmethod
    def from_list(cls, fields: list[Any]) -> "Episode":
        """The reverse of `as_list`. Version 1 stored the first three. Raises ValueError."""
        flag, start, event, *rest = fields
        return cls(flag, start, event and Event.from_dict(event), *rest)


@dataclass(frozen=True)
class Rules:
    """What an episode must be to count as an event."""

    direction: Direction = "both"
    min_change: float = 0
    min_duration: int = 0
    min_amount: float = 0


@dataclass
class Tracker:
    """Follows one detector on one block of samples.

    `template` has the fields that all its events share; a template of kind `gap` makes gap events.
    `evidence_at` is asked for rows in rising order.
    """

    template: Mapping[str, Any]
    rules: Rules
    step: int
    samples: Floats
    scores: Floats
    evidence_at: Callable[[int], Evidence]
    episode: Episode | None
    events: list[Event] = field(default_factory=list)
    open_rows: list[slice] = field(default_factory=list)

    def follow(self) -> None:
        """Update `episode`, and list the events that opened, grew or closed and where they lie."""
        for begin, stop, flag, adopts in flag_runs(self.scores):
            if self.episode and (flag != self.episode.flag or adopts):
                self._close(self.episode, begin)
            if flag:
                self._extend(flag, begin, stop)

    def _onset(self, row: int) -> int:
        earlier = self.scores[row, ONSET]
        return int(self.samples[row, TIME]) - (int(earlier) * self.step if earlier > 0 else 0)

    def _close(self, episode: Episode, row: int) -> None:
        if episode.event:
            adopted = self.scores[row, ADOPTED] == 1
            closed = episode.event.closed(self._onset(row), "adopted" if adopted else "recovered")
            self.events.append(closed)
        self.episode = None

    def _extend(self, flag: int, begin: int, stop: int) -> None:
        episode = self.episode or Episode(flag, self._onset(begin))
        event = episode.event
        if event is None and episode.dismissed_at:
            return
        if event is None:
            opening = self._first_eligible(episode, begin, stop)
            if opening is not None:
                event, begin = self._open(episode, opening), opening
        if event is not None:
            peak = _score(peak_score(self.scores, begin, stop))
            if peak is not None and peak > (event.score or 0):
                event = event.with_score(peak)
            if event is not episode.event:
                self.events.append(event)
            self.open_rows.append(slice(begin, stop))
        self.episode = episode if event is episode.event else Episode(flag, episode.start, event)

    def _first_eligible(self, episode: Episode, begin: int, stop: int) -> int | None:
        if self.template["kind"] == "gap":
            return begin
        if self.rules.direction not in ("both", _kind(episode)):
            return None
        samples, scores = self.samples[begin:stop], self.scores[begin:stop]
        # A flag outlasts its cause for a while, and that tail must not open an event.
        eligible = scores[:, SCORE] >= 1
        eligible[0] |= self.episode is None
        eligible &= (samples[:, SPAN] > 0) & ~np.isnan(samples[:, VALUE])
        eligible &= samples[:, TIME] + self.step - episode.start >= self.rules.min_duration
        if self.rules.min_change or self.rules.min_amount:
            expected = scores[:, columns.EXPECTED]
            shift = np.abs(_levels(samples, scores) - expected)
            least = np.maximum(self.rules.min_change * np.abs(expected), self.rules.min_amount)
            eligible &= ~(shift < least)
        rows = np.flatnonzero(eligible)
        return begin + int(rows[0]) if len(rows) else None

    def _open(self, episode: Episode, row: int) -> Event:
        moment = int(self.samples[row, TIME])
        score = _score(self.scores[row, SCORE])
        # A coarse row is not known until it ends.
        moment += -moment % round(max(1, self.samples[row, SPAN]) * self.step)
        kind = "gap" if self.template["kind"] == "gap" else _kind(episode)
        event = Event(
            **{**self.template, "kind": kind},
            start=episode.start,
            detected_at=moment,
            score=score,
            opening_score=score,
        )
        if event.kind == "gap":
            return event
        baseline = _finite(self.scores[row, columns.EXPECTED])
        value = float(_levels(self.samples[row : row + 1], self.scores[row : row + 1])[0])
        return dataclasses.replace(
            event,
            baseline=baseline,
            value=_finite(value),
            change=_finite((value - baseline) / abs(baseline)) if baseline else None,
            evidence=_without_unknowns(self.evidence_at(row)),
        )


def _kind(episode: Episode) -> Kind:
    return "rise" if episode.flag > 0 else "drop"


def _levels(samples: Floats, scores: Floats) -> Floats:
    return np.where(np.isnan(scores[:, columns.LEVEL]), samples[:, VALUE], scores[:, columns.LEVEL])


def _finite(number: float) -> float | None:
    return float(number) if math.isfinite(number) else None


def _score(number: float) -> float | None:
    return None if math.isnan(number) else min(float(number), HIGHEST_SCORE)


def _without_unknowns(evidence: Evidence) -> Evidence:
    """JSON has no NaN."""
    kept: Evidence = {}
    for name, item in evidence.items():
        if isinstance(item, str):
            kept[name] = item
        elif isinstance(item, list):
            kept[name] = [float(number) for number in item if math.isfinite(number)]
        elif math.isfinite(item):
            kept[name] = float(item)
    return kept
