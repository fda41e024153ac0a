"""Chooses the series of an incident or a host, the one that matters most first."""

from collections.abc import Iterator
from contextlib import suppress

from rrdwrap.config import Config, Watch
from rrdwrap.errors import FileError, UsageError
from rrdwrap.events import Event
from rrdwrap.incidents.importance import by_importance
from rrdwrap.parsing.schema import suggest
from rrdwrap.sources.finding import open_source
from rrdwrap.store import Database, EventFilter, find_events
from rrdwrap.store.incidents import incident_events
from rrdwrap.store.marks import find_subject
from rrdwrap.systems.model import short_host
from rrdwrap.times import WEEK

Wanted = list[tuple[str, str | None]]
"""Pairs of file and data source. None leaves the choice to `choose_watch`."""


def incident_members(database: Database, typed: str) -> list[Event]:
    """The events of the incident with this id, or of the event's incident. Raises UsageError."""
    events = find_subject(database, typed)[1]
    return incident_events(database, events[0].incident) if events[0].incident else events


def series_of(events: list[Event]) -> Wanted:
    """A stale event stands for its file, unless one of the file's series is there anyway."""
    named = {event.file for event in events if event.ds}
    telling = [event for event in events if event.ds or event.file not in named]
    return list(dict.fromkeys((event.file, event.ds or None) for event in by_importance(telling)))


def series_of_host(
    database: Database, config: Config, host: str, since: int | None, until: int | None
) -> Wanted:
    """Those with an event in the period, and then its other main series. Raises UsageError."""
    watches = list(watched_series(database, config))
    hosts = sorted({watch.description.host for _, watch in watches} - {""})
    meant = [name for name in hosts if name.lower() == host.lower()]
    meant = meant or [name for name in hosts if short_host(name).lower() == host.lower()]
    if len(meant) > 1:
        raise UsageError(f"{host!r} fits {' and '.join(meant[:5])}. Write the whole name")
    if not meant:
        advice = suggest(host, hosts) if hosts else "Run `rrdwrap run` first, or name the files"
        raise UsageError(f"no watched series has the host {host!r}. {advice}")
    own = {(file, w.ds): w for file, w in watches if w.description.host == meant[0]}
    end = until or database.query("SELECT max(last_update) FROM files")[0][0]
    period = EventFilter(since=since or end - WEEK, until=until)
    events = [event for event in find_events(database, period) if (event.file, event.ds) in own]
    main = [pair for pair, watch in own.items() if watch.description.role == "main"]
    return list(
        dict.fromkeys([*series_of(events), *sorted(main or own, key=lambda p: own[p].label)])
    )


def watched_series(database: Database, config: Config) -> Iterator[tuple[str, Watch]]:
    """Each file and series that the runs analyse, less the files that cannot be read."""
    if not database.exists():
        return
    for (file,) in database.query("SELECT DISTINCT file FROM series WHERE skipped = ''"):
        with suppress(FileError), open_source(file, config) as rrd:
            yield from ((file, watch) for watch in config.plan(rrd) if not watch.skip)
