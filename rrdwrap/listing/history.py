"""Past events as `rrdwrap events` shows them: one in full, or summed up."""

import textwrap
from collections.abc import Sequence
from datetime import tzinfo
from functools import partial
from typing import TextIO

from rrdwrap.events import Event
from rrdwrap.listing.formats import state_of, worst_change, write_records
from rrdwrap.listing.handling import Handling
from rrdwrap.store.queries import SeriesCount
from rrdwrap.times import format_duration, format_time
from rrdwrap.wording.evidence import evidence_facts, explain_event
from rrdwrap.wording.text import describe_event, level, printable, quantity

_LONGEST_BAR = 40
_WIDTH = 100


def event_facts(event: Event, zone: tzinfo | None, handling: Handling) -> dict[str, str]:
    """Everything known about an event, in words. What does not apply is left out."""
    facts = {
        "severity": event.severity,
        "pattern": f"{event.pattern} ({event.kind})",
        "handling": handling.describe(event),
        "start": format_time(event.start, zone),
        "detected": format_time(event.detected_at, zone),
        "end": "still open" if event.end is None else format_time(event.end, zone),
        "outcome": event.outcome and state_of(event),
        "expected": level(event, event.baseline),
        "at detection": level(event, event.value),
        "worst": level(event, event.worst),
        "latest": level(event, event.latest),
        "change": worst_change(event),
        "full at": event.full_at and format_time(event.full_at, zone),
        "host": event.host,
        "measures": event.quantity,
        "role": event.role != "main" and event.role,
        "file": event.file,
        "data source": event.ds,
        "detector": event.detector,
        "peak score": event.score and f"{quantity(event.score)} (1 is the threshold)",
        "history": "found on a first run, so nobody was told" if event.history else "",
        "id": event.id,
        "incident": event.incident,
    }
    return {name: str(text) for name, text in facts.items() if text}


def write_event_in_full(out: TextIO, event: Event, zone: tzinfo | None, handling: Handling) -> None:
    story = textwrap.fill(printable(" ".join(explain_event(event, zone))), _WIDTH)
    out.write(f"{describe_event(event, zone)}\n\n{story}\n")
    lists = {
        key: " ".join(f"{number:.4g}" for number in item)
        for key, item in event.evidence.items()
        if isinstance(item, list)
    }
    for heading, facts in (
        ("", event_facts(event, zone, handling)),
        ("At detection:\n", evidence_facts({**event.evidence, **lists}, partial(level, event))),
    ):
        if facts:
            width = max(map(len, facts))
            out.write(f"\n{heading}")
            for name, text in facts.items():
                out.write(printable(f"  {name:{width}}  {text}") + "\n")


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
