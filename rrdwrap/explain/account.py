"""Puts one replayed moment into words."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import tzinfo

from rrdwrap.analysis.follower import Feed
from rrdwrap.analysis.model import GAP_LANE
from rrdwrap.columns import EXPECTED, FLAG, LEVEL, LOWER, SCORE, SPAN, UPPER, VALUE
from rrdwrap.config import Config
from rrdwrap.detector.registry import VERDICT
from rrdwrap.events import Event
from rrdwrap.explain.rescoring import Moment
from rrdwrap.times import format_duration, format_time
from rrdwrap.wording.evidence import compare, describe_evidence, explain_event, why_that_range
from rrdwrap.wording.text import describe_event, quantity, why_closed

WhoWasTold = Callable[[Event], Iterator[str]]
_LARGEST_SHARE = 10
_LESSER_ROLES = {
    "detail": "a detail that only helps to explain others",
    "copy": "a copy of another",
    "short-lived": "one that comes and goes",
}


def covers(event: Event, time: int) -> bool:
    """Whether the change was going on at that time, detected yet or not."""
    return time == event.detected_at or event.start <= time < (event.end or math.inf)


def event_lines(
    event: Event, time: int, zone: tzinfo | None, hearing: WhoWasTold | None
) -> Iterator[str]:
    """`hearing` is None for an event that no run has recorded."""
    heading = "Notice" if event.severity == "notice" else "Alert"
    what = "the file had stopped" if event.kind == "stale" else f"a {event.kind}"
    what += f" (pattern {event.pattern}, event {event.id})"
    if event.detected_at <= time:
        yield f"{heading}: {what}."
    else:
        wait = format_duration(event.detected_at - time)
        yield f"{heading} {wait} later: {what}. It had begun, but was not yet certain."
    for sentence in (*explain_event(event, zone), *(hearing(event) if hearing else ())):
        yield f"  {sentence}"


@dataclass
class Account:
    feed: Feed
    moment: Moment
    config: Config

    def lines(self, events: list[Event], hearing: WhoWasTold | None) -> Iterator[str]:
        """The answer first, then the numbers. `events` are the series' alerting ones."""
        moment, zone = self.moment, self.config.zone
        covering = [event for event in events if covers(event, moment.time)]
        for event in covering:
            yield from event_lines(event, moment.time, zone, hearing)
        if not covering:
            yield f"No alert: {self._closed_early(events) or self._why_not()}."
        yield from self._sample(with_range_cause=not covering)
        if not covering and (role := self.feed.watch.description.role) != "main":
            yield f"This series is {_LESSER_ROLES[role]}, so its events are notices."
        yield "Scores at that time, where 1 is the threshold:"
        yield from map(self._opinion, moment.scores)
        if events and not covering:
            nearest = min(events, key=lambda event: abs(event.detected_at - moment.time))
            yield f"The nearest event: {describe_event(nearest, zone)}."

    @property
    def _lead(self) -> str:
        """The alerting detector that came closest."""

        def closeness(name: str) -> tuple[float, float]:
            row = self.moment.scores[name]
            return abs(row[FLAG]), -1 if math.isnan(row[SCORE]) else row[SCORE]

        return max(self.feed.watch.treatment.alerting, key=closeness)

    def _show(self, value: float) -> str:
        return quantity(float(value) * self.feed.watch.scale, self.feed.watch.unit)

    def _sample(self, with_range_cause: bool) -> Iterator[str]:
        value, span = self.moment.stored[[VALUE, SPAN]]
        row = self.moment.scores[self._lead]
        text = f"The value was {self._show(value) or 'unknown'}"
        if math.isfinite(expected := row[EXPECTED]):
            text += f", {self._against(value, expected)} the expected {self._show(expected)}"
        if math.isfinite(row[LOWER] + row[UPPER]):
            lower = row[LOWER] if min(value, expected) < 0 else max(0, row[LOWER])
            text += f". The usual range was {self._show(lower)} to {self._show(row[UPPER])}"
        yield f"{text}."
        evidence = self.moment.evidence[self._lead]
        edge, why = evidence.get("limit"), why_that_range(evidence)
        # The evidence is about one side of the range, which need not be the value's.
        same_side = isinstance(edge, float) and (edge - expected) * (value - expected) > 0
        if with_range_cause and why and same_side:
            yield f"The range reaches that far {'up' if value > expected else 'down'}{why}."
        if span > 1:
            size = format_duration(span * self.feed.step)
            yield f"The file now keeps only {size} averages of that time."

    def _against(self, value: float, expected: float) -> str:
        watch = self.feed.watch
        is_ratio = watch.unit != "%" and watch.description.quantity.change == "ratio"
        if is_ratio and abs(value - expected) < _LARGEST_SHARE * abs(expected):
            return f"which is {compare((value - expected) / abs(expected))}"
        return "against"

    def _opinion(self, name: str) -> str:
        row = self.moment.scores[name]
        role = "" if name in self.feed.watch.treatment.alerting else " (advisory)"
        score = "none" if math.isnan(row[SCORE]) else f"{row[SCORE]:.2f}"
        sees = "" if not row[FLAG] else f", sees a {'rise' if row[FLAG] > 0 else 'drop'}"
        # The verdict's figures are in the sentences above, and an adviser's explain no alert.
        is_told = role or name == VERDICT
        figures = "" if is_told else describe_evidence(self.moment.evidence[name], self._show)
        return f"  {name}{role}: {score}{sees}{'; ' * bool(figures)}{figures}"

    def _closed_early(self, events: list[Event]) -> str:
        """The replay knows nothing of acknowledgements, so the record must say this."""
        moment = self.moment
        earlier = [event for event in events if event.end and event.end <= moment.time]
        last = max(earlier, key=lambda event: event.end or 0, default=None)
        if not (last and last.end and last.ending):
            return ""
        lane = GAP_LANE if last.pattern == "missing" else self._lead
        if lane not in moment.episodes or moment.episodes[lane].start > last.end:
            return ""
        return f"the trouble went on, but event {last.id} was closed because {why_closed(last)}"

    def _why_not(self) -> str:
        moment, row = self.moment, self.moment.scores[self._lead]
        value = moment.stored[VALUE]
        if moment.muted:
            return "the time was marked as maintenance, which neither alerts nor trains"
        if math.isnan(value):
            return "the value was unknown, and only a lasting gap after known values is reported"
        if math.isnan(moment.recent.samples[-1, VALUE]):
            return "the value was taken for a counter reset, and passed over"
        if math.isnan(row[SCORE]):
            seen = format_duration(moment.known_before * self.feed.step)
            return f"it was still learning what is usual, and had seen only {seen} of data"
        if row[FLAG]:
            return self._held_back()
        if row[SCORE] >= 1:
            return "the change was too slight to matter, or a trouble had only just ended"
        score = f"The score was {row[SCORE]:.2f} of the 1 needed"
        if value < row[LOWER] or value > row[UPPER]:
            lasted = format_duration(self._rows_outside() * self.feed.step)
            return f"it had left its usual range for {lasted}, too briefly or slightly. {score}"
        if row[LOWER] <= value <= row[UPPER]:
            return f"the value was within its usual range. {score}"
        return f"there was no lasting change. {score}"

    def _held_back(self) -> str:
        """A detector flagged it, and a rule kept that from being an event."""
        name, rules = self._lead, self.feed.watch.treatment.rules
        row, episode = self.moment.scores[name], self.moment.episodes[name]
        kind = "rise" if row[FLAG] > 0 else "drop"
        who = "there was" if name == VERDICT else f"{name} saw"
        saw = f"{who} a {kind} from {format_time(episode.start, self.config.zone)}"
        lasted = self.moment.time + self.feed.step - episode.start
        level = self.moment.stored[VALUE] if math.isnan(row[LEVEL]) else row[LEVEL]
        if rules.direction not in ("both", kind):
            return f"{saw}, but only a {rules.direction} is bad for this series (direction)"
        if abs(level - row[EXPECTED]) < rules.min_change * abs(row[EXPECTED]):
            change = compare((level - row[EXPECTED]) / abs(row[EXPECTED]))
            least = f"{rules.min_change * 100:g} %"
            return f"{saw}, but it was {change} the expected, and min_change is {least}"
        if (amount := abs(level - row[EXPECTED])) < rules.min_amount:
            least = self._show(rules.min_amount)
            return f"{saw}, but only by {self._show(amount)}; min_amount is {least}"
        if lasted < rules.min_duration:
            least = format_duration(rules.min_duration)
            return f"{saw}, but it had lasted {format_duration(lasted)}; min_duration is {least}"
        if episode.event:
            return f"the runs recorded none, though with the rows and settings of today {saw}"
        return f"{saw}, but that was already fading"

    def _rows_outside(self) -> int:
        recent = self.moment.recent
        lane = recent.lanes[self.feed.model.lanes.index(self._lead)]
        values = recent.samples[:, VALUE]
        outside = (values < lane[:, LOWER]) | (values > lane[:, UPPER])
        return max(1, [*outside[::-1].tolist(), False].index(False))
