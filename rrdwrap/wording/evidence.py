"""Events and evidence in plain words. The text is not escaped for any medium."""

from datetime import tzinfo

from rrdwrap.detector import Evidence
from rrdwrap.events import Event
from rrdwrap.times import format_duration, format_time
from rrdwrap.wording.text import level, quantity

# Detectors keep a tiny floor where they would divide by zero.
_STANDS_FOR_ZERO = 1e-100
_EVIDENCE_NAMES = {
    "lastmean": "history mean",
    "laststdev": "history deviation",
    "trigmean": "trigger mean",
    "trigstdev": "trigger deviation",
    "trigger_values": "triggering samples",
}


def explain_event(event: Event, zone: tzinfo | None = None) -> list[str]:
    """A few sentences on what happened, why it counted, and how it ended."""
    start, found = format_time(event.start, zone), format_time(event.detected_at, zone)
    waited = format_duration(event.detected_at - event.start)
    if event.kind == "stale":
        sentences = [f"The file was not updated after {start}, and was reported {waited} later."]
    elif event.kind == "gap":
        sentences = [f"The values were unknown from {start}, which was reported {waited} later."]
    else:
        sentences = [
            f"It {'fell' if event.kind == 'drop' else 'rose'}{_levels(event)}.",
            f"The change began at about {start}, and {event.detector} was sure of it at {found}"
            + (f", {waited} later." if event.detected_at > event.start else "."),
        ]
        if event.opening_score is not None:
            peak = (
                f" It peaked at {event.score:.2f}." * (event.score != event.opening_score)
                if event.score
                else ""
            )
            sentences.append(f"Its score was then {event.opening_score:.2f}, where 1 alerts.{peak}")
        if event.evidence:
            sentences.append(
                f"The figures behind that, as stored: {describe_evidence(event.evidence)}."
            )
    return [*sentences, _ending(event, zone)]


def describe_evidence(evidence: Evidence) -> str:
    """A detector's figures, as stored. A list is given by its length."""
    parts = []
    for key, value in evidence.items():
        if isinstance(value, list):
            value = str(len(value))
        elif not isinstance(value, str):
            value = quantity(0 if abs(value) < _STANDS_FOR_ZERO else value)
        if value:
            parts.append(f"{_EVIDENCE_NAMES.get(key, key.replace('_', ' '))} {value}")
    return ", ".join(parts)


def compare(change: float) -> str:
    """As in `35 % below`."""
    digits = 1 if abs(change) < 0.1 else 0
    return f"{abs(change) * 100:,.{digits}f} % {'below' if change < 0 else 'above'}"


def _levels(event: Event) -> str:
    text = "" if event.value is None else f" to {level(event, event.value)}"
    if event.baseline is not None:
        against = "against" if event.change is None else compare(event.change)
        text += f", {against} the expected {level(event, event.baseline)}"
    return text


def _ending(event: Event, zone: tzinfo | None) -> str:
    if event.end is None:
        return "It is still open."
    when = f"at {format_time(event.end, zone)}, after {format_duration(event.end - event.start)}"
    if event.outcome == "recovered":
        return f"It recovered {when}."
    if event.kind in ("gap", "stale"):
        return f"It was given up {when}."
    return f"It was closed {when}, when the new level was adopted as normal."
