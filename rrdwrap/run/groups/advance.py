"""Brings one group up to date: its rows, its model, its events and its track.

Fits fall at fixed times and use only the rows before, so when runs happen changes nothing.
"""

import dataclasses
from collections.abc import Iterator
from functools import cache
from statistics import median_high

import numpy as np

from rrdwrap.analysis.model import ADOPT_AFTER
from rrdwrap.columns import Floats
from rrdwrap.config.groups import Group
from rrdwrap.errors import FileError, UsageError
from rrdwrap.events import Event
from rrdwrap.network.links import Link, common_step, find_links, misfit, read_links
from rrdwrap.network.routing import listed, match_routing, read_routing
from rrdwrap.parsing.patterns import name_matches, path_matcher
from rrdwrap.run.context import Context, RunResult
from rrdwrap.run.groups.events import Episode, Flows, GroupTracker
from rrdwrap.run.groups.model import GroupModel
from rrdwrap.run.groups.track import (
    SOURCES,
    append_group_track,
    group_track_path,
    paint_group_track,
    track_rows,
)
from rrdwrap.run.pace import LONG_DEAD
from rrdwrap.store import Database
from rrdwrap.store import groups as stored
from rrdwrap.store.events import save_events, select_events
from rrdwrap.times import DAY, HOUR

# A link that is further behind the others than a cache explains is unknown, and not waited for.
LONGEST_WAIT = HOUR
# A model has to have seen the daily cycle.
SHORTEST_TRAINING = DAY


def advance_group(database: Database, group: Group, context: Context, result: RunResult) -> None:
    """Score the rows that all the links have completed. Raises FileError and UsageError."""
    files = list(filter(path_matcher(group.match), result.files))
    # The run itself has named the files that cannot be read.
    links = find_links(files, context.config, group.ds, every_file=bool(group.routing)).links
    record = stored.load_group(database, group.name)
    if len(links) < 2:
        if record.plan != repr(group):
            result.notes.append(f"group {group.name!r} has fewer than two series. Check its match")
            record.plan, record.fitted_at = repr(group), 0
            with database.transaction():
                stored.save_group(database, record)
        return
    with database.transaction():
        events = []
        if record.step and _has_changed_beyond_use(record, links):
            events = forget_group(database, group.name)
            record = stored.GroupRecord(group.name)
        events += _GroupRun(database, group, record, links, context, result).advance()
    result.events += events


def forget_group(database: Database, name: str) -> list[Event]:
    """Delete what was learned, and close the open event, if there is one."""
    record = stored.load_group(database, name)
    events = [event.closed(record.cursor, "adopted") for event in _open_events(database, record)]
    save_events(database, events)
    stored.delete_group(database, name)
    return events


def _open_events(database: Database, record: stored.GroupRecord) -> list[Event]:
    return select_events(database, 'id = ? AND "end" IS NULL', record.episode.get("event"))


def _has_changed_beyond_use(record: stored.GroupRecord, links: list[Link]) -> bool:
    """Most files have another step, or were restored from a copy."""
    unfit = sum(bool(misfit(link, record.step)) for link in links)
    return 2 * unfit > len(links) or max(link.last_update for link in links) < record.cursor


class _GroupRun:
    def __init__(
        self,
        database: Database,
        group: Group,
        record: stored.GroupRecord,
        links: list[Link],
        context: Context,
        result: RunResult,
    ) -> None:
        self.database, self.group, self.record = database, group, record
        self.context, self.result = context, result
        record.step = record.step or common_step(links)
        self.links = [link for link in links if not misfit(link, record.step)]
        self.model: GroupModel | None = None
        self.is_first = not record.cursor
        present = {(link.file, link.watch.ds): link for link in self.links}
        record.members = list(dict.fromkeys([*record.members, *present]))
        columns = {member: column for column, member in enumerate(record.members)}
        self.columns = [columns[member] for member in present]
        self.tracker = GroupTracker(
            group,
            record.step,
            [present.get(member) for member in record.members],
            cache(self._flows),
            Episode(**record.episode),
            next(iter(_open_events(database, record)), None),
        )

    def advance(self) -> list[Event]:
        record, times = self.record, self._new_times()
        if not times:
            return []
        if record.plan != repr(self.group):
            record.plan, record.fitted_at = repr(self.group), 0
            self.tracker.flows()  # a wrong routing file should be heard of now
        table = self._read(times)
        stored.save_rows(self.database, record.name, times, table)
        if saved := stored.load_model(self.database, record.name):
            self.model = GroupModel.from_bytes(saved)
        rows = [self._score(times[part], table[part]) for part in self._between_fits(times)]
        events = [self._dated(event) for event in self.tracker.events.values()]
        save_events(self.database, events)
        self._write_track(times, np.concatenate(rows), events)
        record.cursor, record.changed_at = times[-1], self.context.clock
        record.episode = dataclasses.asdict(self.tracker.episode)
        stored.save_group(self.database, record)
        stored.drop_rows(self.database, record.name, record.fitted_at - self.group.train)
        return events

    def _new_times(self) -> range:
        step, ends = self.record.step, [link.last_update for link in self.links]
        late = median_high(ends) - max(LONGEST_WAIT, 2 * step)
        last = min(end for end in ends if end >= late) // step * step
        after = self.record.cursor or median_high(link.first_at(step) for link in self.links)
        after = max(after, last - 2 * self.group.train, 0)
        return range(after // step * step + step, last + 1, step)

    def _read(self, times: range) -> Floats:
        table = np.full((len(times), len(self.record.members)), np.nan)
        config, muting = self.context.config, self.context.maintenance
        # Telling a counter's reset takes its history. One is too brief to open an event.
        table[:, self.columns] = read_links(
            self.links, config, times, [], maintenance=muting, keep_resets=True
        )
        return table

    def _fit_time(self, moment: int) -> int:
        return (moment - 1) // self.group.refit * self.group.refit

    def _between_fits(self, times: range) -> Iterator[slice]:
        begin = 0
        while begin < len(times):
            next_fit = self._fit_time(times[begin]) + self.group.refit
            end = (next_fit - times.start) // times.step + 1
            yield slice(begin, end)
            begin = end

    def _score(self, times: range, table: Floats) -> Floats:
        margin, was_high = self.group.margin, False
        if self.record.fitted_at != self._fit_time(times.start):
            was_high = bool(self.model and self.model.scores(table[:1], margin)[0] > 1)
            self._refit(self._fit_time(times.start))
        if self.model is None:
            return np.full((len(times), len(SOURCES)), np.nan)
        scores = self.model.scores(table, margin)
        alert = self.tracker.follow(times, table, scores, self.model, was_high)
        subspace = self.model.subspace
        return track_rows(alert, scores, subspace.typical, margin * subspace.q)

    def _refit(self, moment: int) -> None:
        """With too few rows, the last model stays."""
        group, record, event = self.group, self.record, self.tracker.open_event
        record.fitted_at = moment
        if event and moment - event.start >= ADOPT_AFTER:
            stored.drop_rows(self.database, record.name, event.start - 1)
        width = len(record.members)
        table = stored.load_rows(self.database, record.name, moment - group.train, moment, width)
        table[:, [not self._is_wanted(*member) for member in record.members]] = np.nan
        if model := GroupModel.fit(table, min(SHORTEST_TRAINING, group.train // 2) // record.step):
            self.model = model
            stored.save_model(self.database, record.name, model.to_bytes())

    def _is_wanted(self, file: str, ds: str) -> bool:
        return path_matcher(self.group.match)(file) and name_matches(ds, self.group.ds or ("*",))

    def _flows(self) -> Flows | None:
        """A routing file that is wrong costs the events only their flow."""
        if not self.group.routing:
            return None
        try:
            routing = read_routing(self.group.routing)
            match = match_routing(routing, self.links)
        except FileError as error:
            self.result.errors.append(error)
            return None
        except UsageError as error:
            cause, _, remedy = str(error).removeprefix(self.group.routing).rpartition(". ")
            self.result.errors.append(FileError(self.group.routing, f"it{cause}", remedy))
            return None
        if match.absent:
            self.result.notes.append(f"{routing.path}: no file for {listed(match.absent)}")
        shares = np.zeros((len(self.record.members), len(routing.flows)))
        for link, row in zip(match.links, match.shares, strict=True):
            shares[self.record.members.index((link.file, link.watch.ds))] = row
        return routing.flows, shares

    def _write_track(self, times: range, rows: Floats, events: list[Event]) -> None:
        try:
            path = group_track_path(self.context.state_dir, self.group.name)
            append_group_track(path, times, rows)
            if events:
                since = min(event.start for event in events)
                paint_group_track(self.database, path, self.group.name, since)
        except FileError as error:  # the events matter more
            self.result.errors.append(error)

    def _dated(self, event: Event) -> Event:
        """What a first run finds in the past is history."""
        dead = self.context.now - max(link.last_update for link in self.links) > LONG_DEAD
        is_past = self.is_first and (dead or event.end is not None)
        return dataclasses.replace(event, history=is_past)
