"""Turns one detector's flags into events.

An episode is a run of equal flags. It becomes an event at its first sample that meets the user's
rules, which is usually its very first.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, Protocol

import numpy as np

from rrdwrap.columns import ADOPTED, EXPECTED, LEVEL, ONSET, SCORE, SPAN, TIME, VALUE, Floats
from rrdwrap.detector import Evidence
from rrdwrap.events.event import EXPIRES_AFTER, Event, Kind, Outcome, Severity, rank
from rrdwrap.events.loops.flag_runs import flag_runs, summarise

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


class Grading(Protocol):
    """What the verdict knows of a lane beyond its scores. Signs are whole numbers."""

    @property
    def signs(self) -> Floats | None: ...
    @property
    def baselines(self) -> Floats | None: ...
    def kind(self, flag: int, signs: int) -> Kind: ...
    def is_stated(self, signs: int) -> bool: ...
    def figures(self, event: Event, row: int) -> Event: ...
    def grade(self, event: Event, signs: int, least: Severity) -> Event: ...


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
    grading: Grading
    episode: Episode | None
    events: list[Event] = field(default_factory=list)

    def follow(self) -> None:
        """Update `episode`, and list the events that opened, grew or closed."""
        for begin, stop, flag, signs, adopts in flag_runs(self.scores, self.grading.signs):
            if self.episode and (flag != self.episode.flag or adopts):
                self._close(self.episode, begin)
            if flag:
                self._extend(self.episode or Episode(flag, self._onset(begin)), signs, begin, stop)

    def _onset(self, row: int) -> int:
        earlier = self.scores[row, ONSET]
        return int(self.samples[row, TIME]) - (int(earlier) * self.step if earlier > 0 else 0)

    def _close(self, episode: Episode, row: int) -> None:
        if event := episode.event:
            end, adopted = self._onset(row), self.scores[row, ADOPTED] == 1
            has_expired = adopted and end - episode.start >= EXPIRES_AFTER
            if event.pattern != "missing" and not math.isnan(self.samples[row, VALUE]):
                event = event.changed(latest=self.samples.item(row, VALUE))
            outcome: Outcome = "adopted" if adopted else "recovered"
            self.events.append(event.closed(end, outcome, "expired" if has_expired else None))
        self.episode = None

    def _extend(self, episode: Episode, signs: int, begin: int, stop: int) -> None:
        event = episode.event
        if event is None and (not episode.dismissed_at or signs != episode.signs):
            opening = self._first_eligible(episode, signs, begin, stop)
            if opening is not None:
                event, begin = self._open(episode, signs, opening), opening
        if event is not None:
            event = self._brought_up_to_date(event, episode, signs, begin, stop)
            if event is not episode.event:
                self.events.append(event)
        self.episode = Episode(episode.flag, episode.start, event, signs, episode.dismissed_at)

    def _brought_up_to_date(
        self, event: Event, episode: Episode, signs: int, begin: int, stop: int
    ) -> Event:
        """A worse level is never graded lower, so only the worst of a run needs grading."""
        peak, latest, worst = summarise(self.samples, self.scores, begin, stop)
        if peak > (event.score or 0):
            event = event.changed(score=_score(peak))
        if not event.alerting:  # nobody follows it, and a fleet has many open
            return event
        is_worse = False
        if event.pattern != "missing" and math.isfinite(latest):
            is_worse = event.worst is None or episode.flag * (worst - event.worst) > 0
            if is_worse or latest != event.latest:
                event = event.changed(latest=latest, worst=worst if is_worse else event.worst)
        if is_worse or (episode.event and signs != episode.signs):
            event = self.grading.grade(event, signs, event.severity)
        return self.grading.figures(event, stop - 1)

    def _first_eligible(self, episode: Episode, signs: int, begin: int, stop: int) -> int | None:
        if self.template["kind"] == "gap":
            return begin
        samples, scores = self.samples[begin:stop], self.scores[begin:stop]
        # Rules on changes do not hide a limit that is passed, or a reading that is stuck.
        rules = self.rules
        if self.grading.is_stated(signs):
            rules = Rules(min_duration=rules.min_duration)
        if rules.direction not in ("both", self.grading.kind(episode.flag, signs)):
            return None
        # A flag outlasts its cause for a while, and that tail must not open an event.
        eligible = scores[:, SCORE] >= 1
        eligible[0] |= self.episode is None
        eligible &= (samples[:, SPAN] > 0) & ~np.isnan(samples[:, VALUE])
        eligible &= samples[:, TIME] + self.step - episode.start >= rules.min_duration
        if rules.min_change or rules.min_amount:
            expected = self._baselines()[begin:stop]
            shift = np.abs(_levels(samples, scores) - expected)
            least = np.maximum(rules.min_change * np.abs(expected), rules.min_amount)
            eligible &= ~(shift < least)
        rows = np.flatnonzero(eligible[:1] if episode.dismissed_at else eligible)
        return begin + int(rows[0]) if len(rows) else None

    def _baselines(self) -> Floats:
        baselines = self.grading.baselines
        return self.scores[:, EXPECTED] if baselines is None else baselines

    def _open(self, episode: Episode, signs: int, row: int) -> Event | None:
        """None if it is no more severe than the event that was dismissed."""
        time, score = int(self.samples[row, TIME]), _score(self.scores[row, SCORE])
        is_gap = self.template["kind"] == "gap"
        event = Event(
            **{
                **self.template,
                "kind": "gap" if is_gap else self.grading.kind(episode.flag, signs),
            },
            start=time if episode.dismissed_at else episode.start,
            # A coarse row is not known until it ends.
            detected_at=time + -time % round(max(1, self.samples[row, SPAN]) * self.step),
            score=score,
            opening_score=score,
        )
        if not is_gap:
            baseline = _finite(self._baselines()[row])
            value = float(_levels(self.samples[row : row + 1], self.scores[row : row + 1])[0])
            event = event.changed(
                baseline=baseline,
                change=_finite((value - baseline) / abs(baseline)) if baseline else None,
                evidence=_without_unknowns(self.evidence_at(row)),
                **dict.fromkeys(("value", "latest", "worst"), _finite(value)),
            )
        event = self.grading.grade(event, signs, "notice")
        if not event.alerting:
            event = event.changed(latest=None, worst=None)
        is_known = episode.dismissed_at and rank(event.severity) <= rank(episode.dismissed_at)
        return None if is_known else event


def _levels(samples: Floats, scores: Floats) -> Floats:
    return np.where(np.isnan(scores[:, LEVEL]), samples[:, VALUE], scores[:, LEVEL])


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
