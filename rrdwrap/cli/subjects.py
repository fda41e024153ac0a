"""Finds the series that a user means, by the names and ids that other commands print."""

import difflib
import os
import re
from collections.abc import Sequence
from typing import NamedTuple

from rrdwrap.config import Config
from rrdwrap.errors import FileError, UsageError
from rrdwrap.events import Event
from rrdwrap.files.names import source_name
from rrdwrap.sources.each_series import Chosen
from rrdwrap.store import Database
from rrdwrap.store.incidents import load_incidents
from rrdwrap.store.marks import find_subject
from rrdwrap.store.queries import SeriesName, series_fitting

_ID = re.compile(r"[0-9a-f]{4,14}")
_MOST_LISTED = 5


class Subject(NamedTuple):
    file: str
    ds: str | None = None
    at: int | None = None


def resolve_subject(typed: str, config: Config) -> Subject:
    """A file, or else a watched series' name, or else the id of an event or incident."""
    found = _named(typed, config)
    if len({subject.file for subject in found.values()}) > 1:
        names = ", ".join(sorted(repr(series.label) for series in found)[:_MOST_LISTED])
        raise UsageError(
            f"{typed!r} fits {len(found):,} series, such as {names}. Name one, or its file"
        )
    first = next(iter(found.values()), Subject(typed))
    return first if len(found) <= 1 else Subject(first.file)


def resolve_paths(
    typed: Sequence[str], config: Config, ds: str | None = None
) -> tuple[tuple[str, ...], Chosen]:
    """For commands that take many files: the paths to search, and the series named in them.

    A host's name stands for all of its series. Files and folders are left as they are.
    """
    subjects = [one for text in typed for one in _named(text, config).values() or [Subject(text)]]
    whole = tuple(f"{source_name(one.file).rstrip('/')}/" for one in subjects if not one.ds)
    by_file: dict[str, list[str]] = {}
    for file, name, _ in subjects:
        if name and name not in by_file.get(file, ()) and not f"{file}/".startswith(whole):
            by_file.setdefault(file, []).append(name)
    return tuple(dict.fromkeys(subject.file for subject in subjects)), Chosen(ds, by_file)


def _named(typed: str, config: Config) -> dict[SeriesName, Subject]:
    """The series that a text means. None of them if it is a path."""
    if ("/" in typed and typed.endswith(".rrd")) or os.path.lexists(typed):
        return {}
    with Database(config.state_folder()) as database:
        if not database.exists():
            return {}
        found = series_fitting(database, typed)
        if not found and _ID.fullmatch(typed):
            event = find_event(database, typed)
            series = SeriesName(event.file, event.ds, event.label)
            return {series: Subject(event.file, event.ds or None, event.detected_at)}
        if not (found or config.daemon or "/" in typed):
            _refuse_misspelt(typed, database)
    found = [series for series in found if series.label == typed] or found
    # rrdcached's folder of that name may hold files that are not watched yet.
    if config.daemon and any(series.file.startswith(f"{typed.rstrip('/')}/") for series in found):
        return {}
    return {series: Subject(series.file, series.ds) for series in found}


def _refuse_misspelt(typed: str, database: Database) -> None:
    labels = [series.label for series in series_fitting(database, "*")]
    for near in difflib.get_close_matches(typed[:200], labels, n=1, cutoff=0.8):
        cause = "no such file, and no watched series has this name"
        raise FileError(typed, cause, f"The nearest name is {near!r}")


def find_event(database: Database, typed: str) -> Event:
    """The event whose id starts so, or the one that leads such an incident. Raises UsageError."""
    identifier, events = find_subject(database, typed)
    for incident in load_incidents(database, [identifier]):
        return incident.leaders[0]
    return events[0]
