"""Chooses the series of an incident or a host, the one that matters most first."""

from rrdwrap.errors import UsageError
from rrdwrap.events import Event
from rrdwrap.incidents.importance import by_importance
from rrdwrap.parsing.schema import suggest
from rrdwrap.store import Database, EventFilter, find_events
from rrdwrap.store.incidents import incident_events
from rrdwrap.store.marks import find_subject
from rrdwrap.store.queries import watched_host
from rrdwrap.times import WEEK

Wanted = list[tuple[str, str | None]]
"""Pairs of file and data source. None leaves the choice to `choose_watch`."""
_WATCHED = "FROM series JOIN descriptions USING (file, ds) WHERE skipped = ''"


def incident_members(database: Database, typed: str) -> list[Event]:
    """The events of the incident with this id, or of the event's incident. Raises UsageError."""
    events = find_subject(database, typed)[1]
    return incident_events(database, events[0].incident) if events[0].incident else events


def series_of(events: list[Event]) -> Wanted:
    """A stale event stands for its file, unless one of the file's series is there anyway."""
    named = {event.file for event in events if event.ds}
    telling = [event for event in events if event.ds or event.file not in named]
    return list(dict.fromkeys((event.file, event.ds or None) for event in by_importance(telling)))


def series_of_host(database: Database, typed: str, since: int | None, until: int | None) -> Wanted:
    """Those with an event in the period, and then its other main series. Raises UsageError."""
    if not database.exists():
        raise UsageError(f"no run has used {database.folder}. Run `rrdwrap run` first")
    host = watched_host(database, typed)
    if not host:
        advice = suggest(typed, sorted(watched_hosts(database)))
        raise UsageError(f"no watched series has the host {typed!r}. {advice}")
    rows = database.query(f"SELECT file, ds, role {_WATCHED} AND host = ? ORDER BY label", host)
    end = until or database.query("SELECT max(last_update) FROM files")[0][0]
    events = find_events(database, EventFilter(since=since or end - WEEK, until=until, host=host))
    main = [row for row in rows if row[2] == "main"] or rows
    troubled = series_of([event for event in events if event.ds])
    if wanted := [*troubled, *((file, ds) for file, ds, _ in main)]:
        return list(dict.fromkeys(wanted))
    raise UsageError(f"every series of {host} is skipped. Name one of its files instead")


def watched_hosts(database: Database) -> dict[str, str]:
    """One file of each host."""
    return dict(database.query(f"SELECT host, min(file) {_WATCHED} AND host != '' GROUP BY host"))
