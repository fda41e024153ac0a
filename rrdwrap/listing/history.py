"""Past events as `rrdwrap events` shows them: one in full, by incident, or summed up."""

from collections.abc import Sequence
from datetime import tzinfo
from typing import TextIO

from rrdwrap.events import Event
from rrdwrap.incidents.incident import Incident
from rrdwrap.listing.formats import Record, write_records
from rrdwrap.store.queries import SeriesCount
from rrdwrap.times import format_duration, format_time
from rrdwrap.wording.text import describe_event, level, printable, quantity

_LONGEST_BAR = 40
_INCIDENT_FIELDS = ("id", "start", "detected_at", "end", "history", "size", "kind", "title")


def event_facts(event: Event, zone: tzinfo | None) -> dict[str, str]:
    """Everything known about an event, in words. What does not apply is left out."""
    facts = {
        "file": event.file,
        "data source": event.ds,
        "detector": event.detector,
        "kind": event.kind,
        "start": format_time(event.start, zone),
        "detected": format_time(event.detected_at, zone),
        "end": "still open" if event.end is None else format_time(event.end, zone),
        "outcome": event.outcome,
        "expected": level(event, event.baseline),
        "observed": level(event, event.value),
        "change": None if event.change is None else f"{event.change:+.0%}",
        "peak score": event.score and f"{quantity(event.score)} (1 is the threshold)",
        "history": "found on a first run, so nobody was told" if event.history else "",
        "id": event.id,
        "incident": event.incident,
    }
    return {name: str(text) for name, text in facts.items() if text}


def write_event_in_full(out: TextIO, event: Event, zone: tzinfo | None, notes: Record) -> None:
    """`notes` are further facts, such as what operators said of it."""
    evidence = {
        name.replace("_", " "): item if isinstance(item, str) else _numbers(item)
        for name, item in event.evidence.items()
    }
    out.write(f"{describe_event(event, zone)}\n")
    for heading, facts in (
        ("", {**event_facts(event, zone), **notes}),
        ("At detection:\n", evidence),
    ):
        if facts:
            width = max(map(len, facts))
            out.write(f"\n{heading}")
            for name, text in facts.items():
                out.write(printable(f"  {name:{width}}  {text}") + "\n")


def write_incidents(
    out: TextIO, style: str, incidents: Sequence[Incident], zone: tzinfo | None
) -> None:
    if style != "table":
        fields = [*_INCIDENT_FIELDS, "scope", "leaders"] if style == "json" else _INCIDENT_FIELDS
        write_records(out, style, fields, (incident.as_dict() for incident in incidents))
        return
    rows = [
        {
            "incident": incident.id,
            "start": format_time(incident.start, zone),
            "lasted": "open"
            if incident.end is None
            else format_duration(incident.end - incident.start),
            "series": incident.size,
            "what": incident.title,
            "led by": incident.leaders[0].label if incident.size > 1 else "",
        }
        for incident in incidents
    ]
    write_records(out, style, ("incident", "start", "lasted", "series", "what", "led by"), rows)


def write_noisiest(out: TextIO, style: str, counts: Sequence[SeriesCount]) -> None:
    if style != "table":
        write_records(out, style, SeriesCount._fields, (count._asdict() for count in counts))
        return
    rows = (
        {"events": events, "in all": format_duration(seconds), "series": label or f"{file} {ds}"}
        for label, file, ds, events, seconds in counts
    )
    write_records(out, style, ("events", "in all", "series"), rows)


def write_hours(out: TextIO, style: str, counts: Sequence[int]) -> None:
    most = max(*counts, 1)
    rows = (
        {"hour": hour, "events": count, "": "#" * -(-count * _LONGEST_BAR // most)}
        for hour, count in enumerate(counts)
    )
    write_records(
        out, style, ("hour", "events", "") if style == "table" else ("hour", "events"), rows
    )


def _numbers(item: float | list[float]) -> str:
    return " ".join(f"{number:.4g}" for number in (item if isinstance(item, list) else [item]))
