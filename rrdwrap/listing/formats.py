"""Records as an aligned table, JSON or CSV."""

import csv
import dataclasses
import json
import math
from collections.abc import Iterable, Mapping, Sequence
from datetime import tzinfo
from typing import Any, TextIO

from rrdwrap.events import Event
from rrdwrap.times import format_duration, format_time
from rrdwrap.wording.text import level, printable

Record = Mapping[str, Any]
FORMATS = ("table", "json", "csv")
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
        _write_table(out, [list(map(_table_cell, row)) for row in (columns, *rows)])


def write_events(
    out: TextIO, style: str, events: Sequence[Event], zone: tzinfo | None = None
) -> None:
    """JSON and CSV have every field; the table is for reading."""
    if style != "table":
        fields = [field.name for field in dataclasses.fields(Event)]
        write_records(out, style, fields, map(Event.as_dict, events))
    elif not events:
        out.write("No events.\n")
    else:
        rows = [_event_row(event, zone) for event in events]
        write_records(out, style, list(rows[0]), rows)


def _event_row(event: Event, zone: tzinfo | None) -> Record:
    lasted = "" if event.end is None else format_duration(event.end - event.start)
    return {
        "id": event.id,
        "start": format_time(event.start, zone),
        "lasted": lasted,
        "state": event.outcome or "open",
        "kind": event.kind,
        "change": "" if event.change is None else f"{event.change:+.0%}",
        "expected": level(event, event.baseline),
        "observed": level(event, event.value),
        "detector": event.detector,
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


def _write_table(out: TextIO, rows: list[list[str]]) -> None:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        cells = (cell.ljust(width) for cell, width in zip(row, widths, strict=True))
        out.write("  ".join(cells).rstrip() + "\n")
