"""Events in the columns of SLAC's Plateau reports. See docs/how-to/replace-plateau.md."""

import math
from collections.abc import Iterable
from datetime import datetime, tzinfo
from typing import Any, TextIO

from rrdwrap.events import Event
from rrdwrap.events.event import in_order
from rrdwrap.listing.formats import write_records
from rrdwrap.times import MINUTE

COLUMNS = (
    "NODENAME",
    "lastmean",
    "laststdev",
    "trigmean",
    "trigstdev",
    "%change",
    "F1",
    "%change_prev",
    "detected",
    "trigger_start",
    "tdiff",
    "trigger_values",
)
_NONE = "-"


def write_plateau_report(out: TextIO, events: Iterable[Event], zone: tzinfo | None = None) -> None:
    """A line for each drop or rise. No cell is empty or holds a space, so awk can split it."""
    changes = [event for event in events if event.kind in ("drop", "rise")]
    rows: dict[str, dict[str, Any]] = {}
    previous: dict[tuple[str, str, str], float | None] = {}
    for event in sorted(changes, key=in_order):
        series = (event.file, event.ds, event.detector)
        rows[event.id] = _row(event, previous.get(series), zone)
        previous[series] = _number(event, "trigmean", event.value)
    write_records(out, "table", COLUMNS, (rows[event.id] for event in changes))


def _row(event: Event, previous: float | None, zone: tzinfo | None) -> dict[str, Any]:
    before, after = (
        _number(event, "lastmean", event.baseline),
        _number(event, "trigmean", event.value),
    )
    spread_before, spread_after = _number(event, "laststdev"), _number(event, "trigstdev")
    pooled = None
    if spread_before is not None and spread_after is not None:
        pooled = math.hypot(spread_before, spread_after) / math.sqrt(2)
    values = event.evidence.get("trigger_values")
    cells = (
        "_".join((event.label or event.file).split()),
        before,
        spread_before,
        after,
        spread_after,
        _fall(before, after, before, 100),
        _fall(before, after, pooled),
        _fall(previous, after, previous, 100),
        f"{datetime.fromtimestamp(event.detected_at, zone):%FT%T}",
        f"{datetime.fromtimestamp(event.start, zone):%FT%T}",
        round((event.detected_at - event.start) / MINUTE),
        ",".join(f"{value:.6g}" for value in values) if isinstance(values, list) else None,
    )
    return {
        column: _NONE if cell in (None, "") else cell
        for column, cell in zip(COLUMNS, cells, strict=True)
    }


def _number(event: Event, key: str, default: float | None = None) -> float | None:
    value = event.evidence.get(key)
    return value if isinstance(value, int | float) else default


def _fall(before: float | None, after: float | None, unit: float | None, times: int = 1) -> str:
    """As in SLAC's reports, a drop is positive."""
    if before is None or after is None or not unit:
        return _NONE
    return f"{times * (before - after) / abs(unit):.2f}"
