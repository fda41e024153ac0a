"""Events and evidence in plain words. The text is not escaped for any medium."""

from collections.abc import Callable
from datetime import tzinfo
from functools import partial

from rrdwrap.detector import Evidence
from rrdwrap.detector.registry import VERDICT
from rrdwrap.events.event import Event, Severity
from rrdwrap.times import format_duration, format_time
from rrdwrap.wording.text import fell_first, is_share, level, quantity, why_closed

# Detectors keep a tiny floor where they would divide by zero.
_STANDS_FOR_ZERO = 1e-100
_ASKS: dict[Severity, str] = {
    "notice": "It is a notice, which asks nothing of anyone.",
    "warning": "It is a warning: look at it today.",
    "critical": "It is critical: act now.",
}
# The keys of evidence that hold stored levels, with their names for people.
_LEVELS = {
    **{key: key for key in ("level", "expected", "forecast", "median", "noise", "capacity")},
    "limit": "edge of what is usual",
    "limit_passed": "limit",
    "per_day": "change a day",
    "lastmean": "mean before",
    "laststdev": "deviation before",
    "trigmean": "mean of the change",
    "trigstdev": "deviation of the change",
    "baseline_mean": "usual mean",
    "baseline_sd": "usual deviation",
    "tested_shift": "shift looked for",
    "residual_sd": "usual forecast error",
    "recent_median": "recent median",
    "smallest_step": "smallest step that counts",
    "usual_jitter": "usual jitter",
}
_OTHER_NAMES = {"trigger_values": "samples in the change", "limit_set_by": "range set by"}
_WHY_THAT_RANGE = {
    "the least change that counts": "since a smaller change is too slight to matter",
    "the usual forecast error": "since it often varies that much at this time of day",
    "the peaks of ordinary days": "since it goes that far on ordinary days",
    "the range that it often wanders over": "since it often wanders that far",
    "a level that recurs at this time": "since it has lately been there at this time of day",
    "a kind of day not seen before": "since no such day of the week had been seen yet",
}


def explain_event(event: Event, zone: tzinfo | None = None) -> list[str]:
    """A few sentences on what happened, why it counted, how severe it is, and how it ended."""
    sentences = [
        _what_happened(event, zone),
        _when_found(event, zone),
        _why_it_counted(event),
        _course(event),
        f"{_severity(event)} {event.reason}".strip(),
        _ending(event, zone),
    ]
    return [sentence for sentence in sentences if sentence]


def evidence_facts(evidence: Evidence, show: Callable[[float], str]) -> dict[str, str]:
    """A detector's figures by name. `show` words a stored level. A list is given by its length."""
    facts = {}
    for key, value in evidence.items():
        if isinstance(value, list):
            value = str(len(value))
        elif not isinstance(value, str):
            number = 0 if abs(value) < _STANDS_FOR_ZERO else value
            value = show(number) if key in _LEVELS else quantity(number)
        if value:
            facts[_LEVELS.get(key) or _OTHER_NAMES.get(key) or key.replace("_", " ")] = value
    return facts


def describe_evidence(evidence: Evidence, show: Callable[[float], str]) -> str:
    return ", ".join(f"{name} {text}" for name, text in evidence_facts(evidence, show).items())


def why_that_range(evidence: Evidence) -> str:
    """Words that can follow a statement of the usual range, or none."""
    cause = str(evidence.get("limit_set_by", ""))
    return cause and f", {_WHY_THAT_RANGE.get(cause, f'going by {cause}')}"


def compare(change: float) -> str:
    """As in `35 % below`."""
    digits = 1 if abs(change) < 0.1 else 0
    return f"{abs(change) * 100:,.{digits}f} % {'below' if change < 0 else 'above'}"


def difference(event: Event, amount: float) -> str:
    """The size of a stored difference. That of two percentages is in points."""
    return level(event, abs(amount)).replace("%", "points" if event.unit == "%" else "%")


def _what_happened(event: Event, zone: tzinfo | None) -> str:
    falls, value = event.kind == "drop", level(event, event.value)
    moved = f"{'fell' if falls else 'rose'}{_to_and_against(event)}"
    per_day = event.evidence.get("per_day")
    pace = difference(event, per_day) if isinstance(per_day, int | float) else ""
    match event.pattern:
        case "missing" if event.kind == "stale":
            return "The poller stopped updating its file."
        case "missing":
            return "The poller stored no values for it."
        case "frozen":
            return f"It stored {value or 'one value'} again and again."
        case "outage" if fell_first(event):
            return f"It {moved}. Later it fell to next to nothing."
        case "surge":
            return f"It surged{_to_and_against(event)}."
        case "flapping":
            times = event.evidence.get("times")
            often = f"{times:,.0f} times" if isinstance(times, int | float) else "again and again"
            return f"It went in and out of trouble {often}. At first it {moved}."
        case "creep":
            way = f"{'down' if falls else 'up'}{_to_and_against(event)}"
            return f"It drifted over days{f', by about {pace} a day,' * bool(pace)} {way}."
        case "ceiling":
            flat = _figure(event, "limit") or value
            return f"Its busy hours were cut off flat{f' at {flat}' * bool(flat)}, as by a limit."
        case "filling":
            return _filling(event, pace, zone)
        case "limit":
            stated = _figure(event, "limit_passed")
            past = (
                f"{'under' if falls else 'over'} its stated limit{f' of {stated}' * bool(stated)}"
            )
            worst = level(event, event.worst) or value
            return f"It went {past}{f', to {worst}' * bool(worst)}."
    return f"It {moved}."


def _to_and_against(event: Event) -> str:
    text = "" if event.value is None else f" to {level(event, event.value)}"
    if event.baseline is not None:
        against = f"which is {compare(event.change or 0)}" if is_share(event) else "against"
        text += f", {against} the expected {level(event, event.baseline)}"
    return text


def _filling(event: Event, pace: str, zone: tzinfo | None) -> str:
    falls, is_open = event.kind == "drop", event.end is None
    text = f"It {'is' if is_open else 'was'} {'running out' if falls else 'filling'}"
    text += f" by about {pace} a day" * bool(pace)
    if event.full_at is None:
        return f"{text}."
    will, state = "will" if is_open else "would", "used up" if falls else "full"
    when = format_time(event.full_at, zone)
    return f"{text}, and at that pace {will} be {state} at about {when}."


def _when_found(event: Event, zone: tzinfo | None) -> str:
    began = f"That began at about {format_time(event.start, zone)}"
    found = "was found" if event.detector == VERDICT else f"{event.detector} found it"
    if event.detected_at <= event.start:
        return f"{began}, and {found} at once."
    wait = format_duration(event.detected_at - event.start)
    return f"{began}, and {found} {wait} later, at {format_time(event.detected_at, zone)}."


def _why_it_counted(event: Event) -> str:
    if event.detector != VERDICT:
        figures = describe_evidence(event.evidence, partial(level, event))
        return figures and f"The figures behind that: {figures}."
    edge = _figure(event, "limit")
    if edge and event.pattern == "surge" and "limit_set_by" not in event.evidence:
        return f"Its record of the last two weeks was {edge}."
    if not edge or event.pattern not in ("shift", "surge", "flapping"):
        return ""
    way = "down" if event.kind == "drop" else "up"
    return f"Anything {way} to {edge} would have been ordinary{why_that_range(event.evidence)}."


def _course(event: Event) -> str:
    first, latest, worst = (level(event, each) for each in (event.value, event.latest, event.worst))
    if latest and latest == worst and event.end is None:
        return f"Its latest level is {latest}{', which is its worst so far' * (worst != first)}."
    is_news = worst != first or event.pattern == "filling"
    parts = [f"at its worst it was {worst}"] * (bool(worst) and is_news)
    if latest and event.end is None:
        parts.append(f"its latest level is {latest}")
    elif latest and event.outcome == "recovered" and latest not in (first, worst):
        parts.append(f"it came back to {latest}")
    text = ", and ".join(parts)
    return text and f"{text[0].upper()}{text[1:]}."


def _severity(event: Event) -> str:
    if event.end is None:
        return _ASKS[event.severity]
    return "It was critical." if event.severity == "critical" else f"It was a {event.severity}."


def _ending(event: Event, zone: tzinfo | None) -> str:
    if event.end is None:
        return "It is still open."
    when = f"at {format_time(event.end, zone)}, after {format_duration(event.end - event.start)}"
    if event.outcome == "recovered":
        return f"It recovered {when}."
    return f"It was closed {when}, because {why_closed(event)}."


def _figure(event: Event, key: str) -> str:
    number = event.evidence.get(key)
    return level(event, number) if isinstance(number, int | float) else ""
