"""Questions about past events."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, tzinfo
from typing import Any, Literal, NamedTuple

from rrdwrap.errors import UsageError
from rrdwrap.events.event import SEVERITIES, Event, Severity, rank
from rrdwrap.files.names import path_text
from rrdwrap.parsing.patterns import path_matcher, series_matches, typed_pattern
from rrdwrap.store.database import Database
from rrdwrap.store.descriptions import all_names
from rrdwrap.store.events import select_events
from rrdwrap.store.marks import find_subject
from rrdwrap.systems.model import short_host

Order = Literal["time", "change", "duration", "score", "series"]

# The change at detection, or at its worst if that is larger. Spelt as in the index on it.
_SIZE = """CASE WHEN baseline = 0 THEN 1e999
    ELSE max(abs(change), coalesce(abs((worst - baseline) / baseline), 0)) END"""
# An open event has lasted until its file's last update; a stale file's, until now.
_DURATION = """(coalesce("end",
    (SELECT last_update FROM files WHERE path = file AND kind != 'stale'),
    CAST(strftime('%s') AS INTEGER)) - start)"""
_ORDERS: dict[Order, tuple[tuple[str, bool], ...]] = {
    "time": (("detected_at", False), ("file", False), ("ds", False), ("detector", False)),
    "change": ((_SIZE, True),),
    "duration": ((_DURATION, True),),
    "score": (("score", True),),
    "series": (("file", False), ("ds", False), ("detected_at", False)),
}
# Steps through the index from one file name to the next, so a pattern is tried once for each file.
_FILES_WITH_EVENTS = """WITH RECURSIVE names (name) AS (
        SELECT min(file) FROM events
        UNION ALL
        SELECT (SELECT min(file) FROM events WHERE file > name) FROM names WHERE name IS NOT NULL)
    SELECT name FROM names WHERE name IS NOT NULL"""
_LONGEST = '(SELECT max("end" - start) FROM events)'
_QUARTER_HOUR = 900


@dataclass(frozen=True)
class EventFilter:
    """Which events to find. Without detectors, those that alerted."""

    since: int | None = None
    until: int | None = None
    file: str | None = None
    """A pattern for paths and for series' names, as silences have."""
    ds: str | None = None
    detectors: Sequence[str] = ()
    kinds: Sequence[str] = ()
    open: bool = False
    min_change: float | None = None
    """A fraction, reached at any time. A change from a baseline of zero is larger than any."""
    min_duration: int | None = None
    incident: str | None = None
    severity: Severity | None = None
    """The least."""
    patterns: Sequence[str] = ()
    host: str | None = None
    """A host's name in any case, with or without its domain. It is not a pattern."""

    def condition(self, database: Database) -> tuple[str, list[Any]]:
        """The filter as SQL on the `events` table, and the values for its question marks."""
        terms = [_one_of("detector", self.detectors) if self.detectors else ("alerting", ())]
        if self.kinds:
            terms.append(_one_of("kind", self.kinds))
        if self.patterns:
            terms.append(_one_of("pattern", self.patterns))
        if self.severity:
            terms.append(_one_of("severity", SEVERITIES[rank(self.severity) :]))
        if self.open:
            terms.append(('"end" IS NULL', ()))
        if self.file is not None:
            terms.append(_fitting(database, self.file))
        if self.host is not None:
            host = watched_host(database, self.host) or path_text(self.host)
            terms.append(("host = ? COLLATE NOCASE", [host]))
        terms += self._period()
        for sql, value in (
            ("ds = ?", self.ds),
            (f"{_SIZE} >= ?", self.min_change),
            (f"{_DURATION} >= ?", self.min_duration),
            ("alerting AND incident = ?", self.incident and _incident_id(database, self.incident)),
        ):
            if value is not None:
                terms.append((sql, [path_text(value) if isinstance(value, str) else value]))
        return " AND ".join(sql for sql, _ in terms), [v for _, values in terms for v in values]

    def _period(self) -> list[tuple[str, Sequence[Any]]]:
        if self.since is None:
            return [] if self.until is None else [("start <= ?", [self.until])]
        if self.until is None:
            return [('("end" IS NULL OR "end" >= ?)', [self.since])]
        # The longest event bounds the ends from above too, so the index is read only in between.
        ends = f'("end" IS NULL OR "end" BETWEEN ? AND ? + {_LONGEST})'
        return [(ends, [self.since, self.until]), ("+start <= ?", [self.until])]


class SeriesCount(NamedTuple):
    """How often one series had an event, and for how many seconds in all."""

    label: str
    file: str
    ds: str
    events: int
    seconds: int


class SeriesName(NamedTuple):
    file: str
    ds: str
    label: str


def series_fitting(database: Database, pattern: str) -> list[SeriesName]:
    """The watched series that a pattern from the command line fits."""
    patterns = (typed_pattern(pattern),)
    rows = database.query("SELECT file, ds, label FROM series WHERE skipped = ''")
    names = all_names(database)
    return [
        SeriesName(file, ds, label)
        for file, ds, label in rows
        if series_matches(patterns, file, label, names.get((file, ds), ()))
    ]


def unfit_pattern(database: Database, wanted: EventFilter) -> str:
    """A remark if --host or --file fits nothing: a misspelt name would look like good news."""
    for name, fitting, alone in (
        (wanted.host, watched_host, EventFilter(host=wanted.host)),
        (wanted.file, series_fitting, EventFilter(file=wanted.file)),
    ):
        if not (name is None or fitting(database, name) or find_events(database, alone, limit=1)):
            return f"{name!r} fits no watched series"
    return ""


def find_events(
    database: Database,
    wanted: EventFilter | None = None,
    order: Order = "time",
    limit: int | None = None,
) -> list[Event]:
    """The matching events that overlap the period.

    By time they come oldest first, and a limit keeps the newest. By size, the largest come first.
    """
    wanted = wanted or EventFilter()
    condition, values = wanted.condition(database)
    newest = order == "time" and limit is not None
    # A plus keeps SQLite from walking a whole index for its order, if the filter has a better one.
    plus = "+" if limit is None or wanted.open or wanted.file or wanted.incident else ""
    keys = ", ".join(f"{plus}{key}{' DESC' * (down != newest)}" for key, down in _ORDERS[order])
    sql = f"{condition} ORDER BY {keys} LIMIT ?"
    events = select_events(database, sql, *values, -1 if limit is None else limit)
    return events[::-1] if newest else events


def count_notices(database: Database, wanted: EventFilter) -> int:
    """How many notices match, whatever severity the filter asks for."""
    condition, values = replace(wanted, severity=None).condition(database)
    sql = f"SELECT count(*) FROM events WHERE {condition} AND severity = 'notice'"
    return int(database.query(sql, *values)[0][0])


def incidents_with(database: Database, wanted: EventFilter) -> list[tuple[str, Severity]]:
    """The id and severity of each incident that has a matching event, the newest first."""
    condition, values = wanted.condition(database)
    return database.query(
        f"""SELECT incident, (SELECT severity FROM incidents WHERE incidents.id = incident)
            FROM events WHERE {condition} AND +incident IS NOT NULL
            GROUP BY +incident ORDER BY min(detected_at) DESC, incident""",
        *values,
    )


def noisiest_series(database: Database, wanted: EventFilter, limit: int) -> list[SeriesCount]:
    """The series with the most matching events."""
    condition, values = wanted.condition(database)
    rows = database.query(
        f"""SELECT max(label), file, ds, count(*), sum({_DURATION}) FROM events WHERE {condition}
            GROUP BY +file, +ds ORDER BY 4 DESC, 5 DESC, file, ds LIMIT ?""",
        *values,
        limit,
    )
    return [SeriesCount._make(row) for row in rows]


def events_by_hour(database: Database, wanted: EventFilter, zone: tzinfo | None) -> list[int]:
    """How many matching events started in each of the 24 local hours."""
    condition, values = wanted.condition(database)
    # Every zone's offset is whole quarters of an hour.
    sql = f"SELECT start / {_QUARTER_HOUR}, count(*) FROM events WHERE {condition} GROUP BY 1"
    counts: Counter[int] = Counter()
    for quarter, count in database.query(sql, *values):
        counts[datetime.fromtimestamp(quarter * _QUARTER_HOUR, zone).hour] += count
    return [counts[hour] for hour in range(24)]


def watched_host(database: Database, typed: str) -> str:
    """The full name of the one host that is meant, if any. Raises UsageError."""
    hosts = [host for (host,) in database.query("SELECT DISTINCT host FROM descriptions")]
    name = path_text(typed).lower()
    if whole := [host for host in hosts if host.lower() == name]:
        return str(whole[0])
    short = sorted(host for host in hosts if short_host(host).lower() == name)
    if len(short) > 1:
        raise UsageError(f"--host {typed!r} could be {short[0]} or {short[1]}. Give its whole name")
    return "".join(short)


def _one_of(column: str, choices: Sequence[str]) -> tuple[str, Sequence[Any]]:
    return f"{column} IN ({','.join('?' * len(choices))})", choices


def _fitting(database: Database, pattern: str) -> tuple[str, Sequence[Any]]:
    """By path, all of a file's events. By name, the series' own and its file's stale ones."""
    fits = path_matcher((typed_pattern(pattern),))
    return _of_series(database, "fitting", series_fitting(database, pattern), fits)


def _of_series(
    database: Database, name: str, series: Sequence[SeriesName], whole: Callable[[str], bool]
) -> tuple[str, Sequence[Any]]:
    """The events of these series, and of the `whole` files. SQL cannot take so long a list."""
    pairs = {(one.file, ds) for one in series for ds in (one.ds, "")}

    def is_wanted(file: str, ds: str) -> bool:
        return (file, ds) in pairs or whole(file)

    database.connection.create_function(name, 2, is_wanted)
    return f"file IN ({_FILES_WITH_EVENTS} AND {name}(name, '')) AND {name}(file, ds)", ()


def _incident_id(database: Database, typed: str) -> str:
    """As elsewhere, the start of an id is enough, and an event stands for its incident."""
    identifier, events = find_subject(database, typed)
    return events[0].incident or identifier
