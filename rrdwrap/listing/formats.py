"""Records as an aligned table, JSON or CSV."""

import csv
import dataclasses
import json
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import tzinfo
from typing import Any, TextIO

from rrdwrap.detector.registry import VERDICT
from rrdwrap.events import Event
from rrdwrap.times import format_duration, format_time
from rrdwrap.wording.evidence import difference
from rrdwrap.wording.text import is_share, level, printable

Record = Mapping[str, Any]
FORMATS = ("table", "json", "csv")
LONG_DEAD = "open, long dead"
"""The state of an event that was still open when its file stopped, before the first run."""
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")


def write_records(
    out: TextIO, style: str, columns: Sequence[str], records: Iterable[Record]
) -> None:
    """Write these columns of each record. None and NaN are empty cells, or null."""
    rows = ([_plain(record[column]) for column in columns] for record in records)
    if style == "json":
        separator = "["
        for row in rows:
            out.write(f"{separator}\n{json.dumps(dict(zip(columns, row, strict=True)))}")
            separator = ","
        out.write("[]\n" if separator == "[" else "\n]\n")
    elif style == "csv":
        writer = csv.writer(out, lineterminator="\n")
        writer.writerow(map(_csv_cell, columns))
        writer.writerows(map(_csv_cell, row) for row in rows)
    else:
        _align(out, [list(map(_table_cell, row)) for row in (columns, *rows)])


def write_table(out: TextIO, rows: Sequence[Record], if_empty: str) -> None:
    """A table for people, without the columns that are empty throughout."""
    if rows:
        write_records(out, "table", [name for name in rows[0] if any(r[name] for r in rows)], rows)
    else:
        out.write(f"{if_empty}\n")


def write_events(
    out: TextIO,
    style: str,
    events: Sequence[Event],
    zone: tzinfo | None = None,
    handling: Callable[[Event], str] = lambda event: "",
) -> None:
    """JSON and CSV have every field. The table is for reading."""
    if style != "table":
        fields = [field.name for field in dataclasses.fields(Event)]
        write_records(out, style, fields, map(Event.as_dict, events))
        return
    named = any(event.detector != VERDICT for event in events)
    rows = [_event_row(event, zone, named) | {"handling": handling(event)} for event in events]
    write_table(out, rows, "No events.")


def write_notices_left_out(out: TextIO, count: int) -> None:
    if count:
        out.write(f"Left out: {plural(count, 'notice')}. Add --severity notice to include them.\n")


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def state_of(event: Event) -> str:
    """`open`, or how it ended."""
    if event.end is None:
        return LONG_DEAD if event.history else "open"
    return f"closed: {event.ending}" if event.ending else str(event.outcome)


def worst_change(event: Event) -> str:
    """At the worst level, as `-62%`, or as a difference where a share would mislead."""
    worst = event.value if event.worst is None else event.worst
    if worst is None or event.baseline is None or event.kind in ("gap", "stale"):
        return ""
    moved = worst - event.baseline
    if event.baseline and is_share(dataclasses.replace(event, change=moved / event.baseline)):
        return f"{moved / abs(event.baseline):+.0%}"
    return f"{'-' if moved < 0 else '+'}{difference(event, moved)}"


def _event_row(event: Event, zone: tzinfo | None, with_detector: bool) -> dict[str, str]:
    is_open = event.end is None
    return {
        "id": event.id,
        "start": format_time(event.start, zone),
        "lasted": "" if event.end is None else format_duration(event.end - event.start),
        "state": state_of(event),
        "severity": event.severity,
        "pattern": event.pattern,
        "kind": event.kind,
        "change": worst_change(event),
        "expected": level(event, event.baseline),
        "worst": level(event, event.value if event.worst is None else event.worst),
        "latest": level(event, event.latest) * is_open,
        "full at": format_time(event.full_at, zone) if event.full_at and is_open else "",
        "detector": event.detector * with_detector,
        "series": event.label or event.file,
    }


def _plain(value: Any) -> Any:
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _csv_cell(value: Any) -> Any:
    if isinstance(value, dict | list | bool):
        return json.dumps(value)
    if isinstance(value, str):
        # A spreadsheet would run such a cell as a formula.
        is_formula = value.lstrip(" ").startswith(_FORMULA_STARTS)
        return f"'{printable(value)}" if is_formula else printable(value)
    return value


def _table_cell(value: Any) -> str:
    if value is None:
        return ""
    return f"{value:.6g}" if isinstance(value, float) else printable(str(value))


def _align(out: TextIO, rows: list[list[str]]) -> None:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        cells = (cell.ljust(width) for cell, width in zip(row, widths, strict=True))
        out.write("  ".join(cells).rstrip() + "\n")
