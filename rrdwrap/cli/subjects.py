"""Finds the series that a user means, by the names and ids that other commands print."""

import os
import re
from typing import NamedTuple

from rrdwrap.config import Config
from rrdwrap.errors import UsageError
from rrdwrap.events import Event
from rrdwrap.store import Database
from rrdwrap.store.incidents import load_incidents
from rrdwrap.store.marks import find_subject
from rrdwrap.store.queries import series_fitting

_ID = re.compile(r"[0-9a-f]{4,14}")
_MOST_LISTED = 5


class Subject(NamedTuple):
    file: str
    ds: str | None = None
    at: int | None = None


def resolve_subject(typed: str, config: Config) -> Subject:
    """A file, or else a watched series' name, or else the id of an event or incident."""
    if ("/" in typed and typed.endswith(".rrd")) or os.path.lexists(typed):
        return Subject(typed)
    with Database(config.state_folder()) as database:
        if not database.exists():
            return Subject(typed)
        found = series_fitting(database, typed)
        if not found and _ID.fullmatch(typed):
            event = find_event(database, typed)
            return Subject(event.file, event.ds or None, event.detected_at)
    found = [series for series in found if series.label == typed] or found
    if len({series.file for series in found}) > 1:
        names = ", ".join(sorted(repr(series.label) for series in found)[:_MOST_LISTED])
        raise UsageError(
            f"{typed!r} fits {len(found):,} series, such as {names}. Name one, or its file"
        )
    if not found:
        return Subject(typed)
    return Subject(found[0].file, found[0].ds if len(found) == 1 else None)


def find_event(database: Database, typed: str) -> Event:
    """The event whose id starts so, or the one that leads such an incident. Raises UsageError."""
    identifier, events = find_subject(database, typed)
    for incident in load_incidents(database, [identifier]):
        return incident.leaders[0]
    return events[0]
