"""The one table that gives every event its severity. docs/reference/severity.md prints it."""

from functools import lru_cache
from typing import NamedTuple

from rrdwrap.events.event import Event, Severity, rank
from rrdwrap.verdict.signs import TESTS, Sign


class SeverityRule(NamedTuple):
    """It fits a trouble that has all the signs in `when`, and none of those in `unless`."""

    severity: Severity
    reason: str
    when: Sign
    unless: Sign = Sign.NONE
    excuses: bool = False


def _excuse(reason: str, when: Sign, unless: Sign = Sign.NONE) -> SeverityRule:
    return SeverityRule("notice", reason, when, unless, excuses=True)


_rule = SeverityRule
_CHANGES = Sign.SHIFT | Sign.SURGE | Sign.LOSS | Sign.CREEP
# The first rule that fits decides.
RULES = (
    _rule("critical", "It is past its critical limit.", Sign.CRITICAL_LIMIT),
    _excuse("It has been past this limit all along.", Sign.ALWAYS_PAST_LIMIT),
    _rule("notice", "The series is only a detail.", Sign.DETAIL, Sign.LIMIT),
    _rule("critical", "The whole host has gone silent.", Sign.MISSING | Sign.WHOLE_HOST),
    _rule("critical", "It is never idle at such a time.", Sign.DEAD, Sign.SMALL),
    _rule("critical", "Most of the packets are lost.", Sign.MOST_LOST),
    _rule("critical", "It has less than a day's room left.", Sign.FULL_WITHIN_A_DAY),
    _rule("warning", "It has been filling steadily.", Sign.FILLING),
    _rule("warning", "It is past a stated limit.", Sign.LIMIT),
    _rule("warning", "A trouble would go unseen while there are no values.", Sign.MISSING),
    _excuse("Its peaks often pass this limit.", Sign.OFTEN_PAST_LIMIT, _CHANGES),
    _rule("notice", "The change is too small to matter.", Sign.SMALL),
    _rule("critical", "Next to nothing is left of it.", Sign.CHOSEN_DETECTOR | Sign.NOTHING_LEFT),
    _rule("warning", "The chosen profile or detector reports it.", Sign.CHOSEN_DETECTOR),
    _excuse("It has often been idle for hours lately.", Sign.OFTEN_IDLE),
    _rule("warning", "It keeps falling to next to nothing.", Sign.OUTAGE | Sign.FLAPPING),
    _rule("warning", "It has all but stopped, though it is often quiet.", Sign.OUTAGE),
    _rule("warning", "It always moves, so the reading is probably stuck.", Sign.FROZEN),
    _rule("warning", "Its busy hours are never this flat.", Sign.CEILING),
    _rule("warning", "It was steady, and has drifted far.", Sign.DRIFTED_FAR),
    _excuse("There is still plenty of room.", Sign.ROOM_LEFT),
    _excuse("The day is following the series' weekends, as a holiday does.", Sign.HOLIDAY),
    _excuse("This is the first weekend that the series has seen.", Sign.FIRST_WEEKEND),
    _excuse("This day of the month usually looks like this.", Sign.MONTHLY),
    _excuse("A change this large happens in most weeks.", Sign.SEEN_OFTEN),
    _rule("warning", "Packets keep being lost.", Sign.LOSS),
    _rule("warning", "It is far beyond anything in the last two weeks.", Sign.SURGE),
    _rule("warning", "The change is large, and rare.", Sign.LARGE | Sign.RECORD),
    _excuse("It has often had this level at this hour lately.", Sign.SEEN_LATELY),
    _excuse("The series is often irregular.", Sign.IRREGULAR),
    _excuse("It is a run of bursts, and not a new level.", Sign.BURSTS),
    _rule("notice", "It came slowly, and is within the usual range.", Sign.SLOW_AND_IN_RANGE),
    _rule("warning", "The change is large for a series that is so predictable.", Sign.LARGE),
    _rule("warning", "The change is moderate, but rare.", Sign.SHIFT | Sign.RECORD),
    _rule("notice", "The change is moderate.", Sign.NONE),
)


@lru_cache(maxsize=1024)
def rule_for(signs: Sign) -> SeverityRule:
    return next(rule for rule in RULES if rule.when in signs and not rule.unless & signs)


def graded(event: Event, signs: Sign = Sign.NONE, least: Severity = "notice") -> Event:
    """The event with the severity that its signs call for, unless that is below `least`.

    Without the sign of one of the verdict's tests, it is taken as its detector's own.
    """
    if event.role != "main":
        signs |= Sign.DETAIL
    if event.pattern == "missing":
        signs |= Sign.MISSING
    elif not signs & TESTS:
        signs |= Sign.CHOSEN_DETECTOR
    rule = rule_for(signs)
    if rank(rule.severity) < rank(least):
        return event
    return event.changed(severity=rule.severity, reason=rule.reason, excused=rule.excuses)
