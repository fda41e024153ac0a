"""Gives the events of one lane their pattern, severity and figures as their trouble goes on."""

from dataclasses import dataclass

from rrdwrap.columns import Floats
from rrdwrap.events import Event
from rrdwrap.events.event import Kind, Severity
from rrdwrap.verdict import notes
from rrdwrap.verdict.archives import Archives
from rrdwrap.verdict.precedent import look_back
from rrdwrap.verdict.severity import graded
from rrdwrap.verdict.signs import CHATTER_SHARE, Sign, pattern_of
from rrdwrap.watch.description import Description

# The share of the expected level that is as good as nothing, and of the capacity that is crowded.
NOTHING, CROWDED = 0.05, 0.9
_PLAIN_SHIFTS = (Sign.SHIFT, Sign.SHIFT | Sign.LARGE)
_LIMITS = int(Sign.LIMIT | Sign.OFTEN_PAST_LIMIT | Sign.ALWAYS_PAST_LIMIT)
_STATED = Sign.LIMIT | Sign.ALWAYS_PAST_LIMIT | Sign.FILLING | Sign.FROZEN
# Nothing in the archives would change the severity of these.
_WHATEVER_THE_PAST = _STATED | Sign.OUTAGE | Sign.MOST_LOST | Sign.SMALL | Sign.CHOSEN_DETECTOR


@dataclass
class Grader:
    """A `Grading` for the tracker. A lane without notes is a detector's own, or the gaps'."""

    description: Description
    step: int
    notes: Floats | None = None
    is_standard: bool = False
    """Only in that profile may the past excuse a change."""
    archives: Archives | None = None
    is_size_chosen: bool = False
    """Whether the operator has said which shifts count, so that none of them is moderate."""

    @property
    def signs(self) -> Floats | None:
        return None if self.notes is None else self.notes[:, notes.SIGNS]

    @property
    def baselines(self) -> Floats | None:
        return None if self.notes is None else self.notes[:, notes.BASELINE]

    def kind(self, flag: int, signs: int) -> Kind:
        return "gap" if signs & Sign.FROZEN else "rise" if flag > 0 else "drop"

    def is_stated(self, signs: int) -> bool:
        return bool(signs & (_STATED | _LIMITS))

    def grade(self, event: Event, signs: int, least: Severity) -> Event:
        signs = Sign(signs)
        if signs:
            event = event.changed(pattern=pattern_of(signs))
        if event.pattern == "missing" or event.worst is None:
            return graded(event, signs, least)
        signs |= self._signs_of_level(event, event.worst, signs)
        if self.is_size_chosen and signs & Sign.SHIFT:
            signs |= Sign.LARGE
        if not self.is_standard:
            signs |= Sign.CHOSEN_DETECTOR
        if signs & _WHATEVER_THE_PAST or event.role != "main" or not self.archives:
            return graded(event, signs, least)
        by_difference = self.description.quantity.change == "difference"
        past, record = look_back(self.archives, event, self.step, by_difference)
        result = graded(event, signs | past, least)
        if result is event or result.severity == "notice" or not record:
            return result
        return result.changed(reason=f"{result.reason} {record}")

    def figures(self, event: Event, row: int) -> Event:
        """A shift keeps its detector's evidence. Any other pattern has its own test's."""
        if self.notes is None or int(self.notes.item(row, notes.SIGNS)) in _PLAIN_SHIFTS:
            return event
        note = self.notes[row].tolist()
        figures = {"level": event.value, "expected": event.baseline}
        if int(note[notes.SIGNS]) & _LIMITS:
            figures["limit_passed"] = note[notes.LIMIT]
        elif event.pattern in ("ceiling", "surge"):
            figures["limit"] = note[notes.LIMIT]
        if event.pattern in ("filling", "creep"):
            figures["per_day"] = note[notes.PER_DAY] or None
            figures["capacity"] = self.description.capacity
        if event.pattern == "flapping":
            figures["times"] = note[notes.TIMES] or None
        evidence = {name: figure for name, figure in figures.items() if figure is not None}
        full_at = int(note[notes.FULL_AT]) or None
        if (evidence, full_at) == (event.evidence, event.full_at):
            return event
        return event.changed(evidence=evidence, full_at=full_at)

    def _signs_of_level(self, event: Event, worst: float, seen: Sign) -> Sign:
        description, baseline = self.description, event.baseline
        quantity, signs = description.quantity, Sign.NONE
        if baseline is None:
            return signs
        least = description.least_change
        if seen & Sign.OUTAGE and quantity.name in ("traffic", "packets"):
            least *= CHATTER_SHARE
        size = abs(worst) if event.kind == "gap" else abs(worst - baseline)
        if size < least and not seen & Sign.LOSS:
            signs |= Sign.SMALL
        is_zero_bad = quantity.change == "ratio" and quantity.bad != "rise"
        if is_zero_bad and abs(worst) <= NOTHING * baseline:
            signs |= Sign.NOTHING_LEFT
        if quantity.fills and description.capacity:
            used = worst if quantity.bad == "rise" else description.capacity - worst
            signs |= Sign.ROOM_LEFT if used < CROWDED * description.capacity else Sign.NONE
        return signs
