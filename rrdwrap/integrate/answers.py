"""Answers an integration's questions from the state folder."""

import os
from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

from rrdwrap.config import Config
from rrdwrap.errors import FileError
from rrdwrap.events.event import Event, Severity
from rrdwrap.files.names import os_path
from rrdwrap.graphs.members import watched_hosts
from rrdwrap.graphs.overlay import Layer, overlay
from rrdwrap.graphs.overview import draw_overview
from rrdwrap.graphs.rrdgraph import BLUE, Canvas
from rrdwrap.graphs.shades import SHADES
from rrdwrap.graphs.view import load_views
from rrdwrap.incidents.incident import incident_of
from rrdwrap.integrate.record import own_folder
from rrdwrap.rrd import open_rrd
from rrdwrap.store import Database, EventFilter, find_events
from rrdwrap.store.standing import Standings
from rrdwrap.systems.integrating import Kept
from rrdwrap.times import HOUR, MINUTE
from rrdwrap.tracks.track import track_path
from rrdwrap.wording.incidents import describe_incident
from rrdwrap.wording.text import printable

_PICTURE_SECONDS, _PICTURE_HEIGHT = 30 * HOUR, 90
_QUIET_PICTURES_EVERY = 30 * MINUTE


@dataclass
class StoredRuns:
    """See `systems.integrating.Runs`."""

    name: str
    config: Config
    database: Database
    now: float
    program: Sequence[str] = ("rrdwrap",)

    @cached_property
    def state_dir(self) -> str:
        return self.config.state_folder()

    @property
    def folder(self) -> str:
        return own_folder(self.state_dir, self.name)

    @property
    def check(self) -> Sequence[str]:
        # The configuration can hold passwords, which the checking user should not need to read.
        places = ("--config", os.devnull, "--state-dir", self.state_dir)
        return (*self.program, "check", "--by-severity", *places, f"--max-age={self.patience}s")

    @property
    def patience(self) -> int:
        return max(30 * MINUTE, 3 * self.config.interval)

    @cached_property
    def hosts(self) -> dict[str, str]:
        return watched_hosts(self.database) if self.database.exists() else {}

    @cached_property
    def files(self) -> dict[str, str]:
        real_folder = cache(os.path.realpath)
        split = ((os.path.split(os_path(file)), file) for file in self._sources)
        return {os.path.join(real_folder(folder), name): file for (folder, name), file in split}

    @cached_property
    def tracks(self) -> dict[tuple[str, str], str]:
        paths = {
            (file, ds): track_path(self.state_dir, file, ds)
            for file, sources in self._sources.items()
            for ds in sources
        }
        return {series: path for series, path in paths.items() if os.path.exists(path)}

    @property
    def colours(self) -> dict[str, str]:
        return {**{str(name): shade for name, shade in SHADES.items()}, "expected": BLUE}

    @cached_property
    def incidents(self) -> list[tuple[Severity, str]]:
        zone, members = self.config.zone, defaultdict(list)
        if events := self._events(EventFilter(open=True)):
            standings = Standings(self.database, self.now, zone)
            for event in events:
                if standings.of(event) == "unhandled":
                    members[event.incident or event.id].append(event)
        incidents = [incident_of(*pair) for pair in members.items()]
        return [(each.severity, printable(describe_incident(each, zone))) for each in incidents]

    def overlay(self, layers: Iterable[tuple[str, str | None]]) -> list[str]:
        """A damaged track is left out."""
        sound = []
        for layer in map(Layer._make, layers):
            with suppress(FileError), open_rrd(layer.track):
                sound.append(layer)
        return overlay(sound) if sound else []

    def picture(self, path: str, file: str, width: int) -> Kept:
        def draw() -> bytes:
            wanted = [(file, ds) for ds in self._sources[file]]
            views, _ = load_views(wanted, self.config, length=_PICTURE_SECONDS)
            canvas = Canvas("", width=width, height=_PICTURE_HEIGHT, zone=self.config.zone)
            return draw_overview(views, canvas)

        events = self._recent_events[file]
        is_open = any(event.end is None for event in events)
        stamp = [(event.id, event.severity, event.end) for event in events]
        return Kept(path, draw, stamp, 0 if is_open else _QUIET_PICTURES_EVERY)

    @cached_property
    def _sources(self) -> dict[str, list[str]]:
        sources = defaultdict(list)
        for file, ds in self._query("SELECT file, ds FROM series WHERE skipped = '' ORDER BY 1, 2"):
            sources[file].append(ds)
        return sources

    @cached_property
    def _recent_events(self) -> dict[str, list[Event]]:
        events = defaultdict(list)
        for event in self._events(EventFilter(since=int(self.now) - _PICTURE_SECONDS)):
            events[event.file].append(event)
        return events

    def _query(self, sql: str) -> list[Any]:
        return self.database.query(sql) if self.database.exists() else []

    def _events(self, wanted: EventFilter) -> list[Event]:
        return find_events(self.database, wanted) if self.database.exists() else []
