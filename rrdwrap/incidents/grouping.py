"""Decides which incident each new event belongs to, in one sorted pass and without pairing."""

import hashlib
import heapq
import os
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from rrdwrap.events.event import KINDS, Kind
from rrdwrap.times import HOUR, MINUTE

# How far apart two starts may be. A cache can hold back each file's last update by up to an hour.
TOGETHER: dict[Kind, int] = dict.fromkeys(KINDS, 15 * MINUTE) | {"stale": 65 * MINUTE}
# An incident's starts span at most this many such distances, so that no chain goes on for ever.
LONGEST_CHAIN = 3
# Chance is judged by the fourth busiest of this many earlier windows, so that a few outages
# do not make a quiet fleet look busy.
PAST_WINDOWS, BUSIEST_RANK = 48, 4
# Disks of one host also belong together if they are found this close, whenever they began.
FOUND_TOGETHER = HOUR
_SLOT = min(TOGETHER.values())


class Member(NamedTuple):
    """As much of an event as the rules need. `incident` is None for a new one."""

    start: int
    id: str
    file: str
    kind: Kind
    is_open: bool
    history: bool
    host: str = ""
    may_crowd: bool = True
    """Not for a detail, as some host's always stirs, nor for a drift, whose start is a guess."""
    found_filling: int | None = None
    """When it was detected, if it is filling."""
    incident: str | None = None
    incident_is_closed: bool = False

    @property
    def place(self) -> str:
        return host_key(self.file, self.host)


@dataclass
class _Gathering:
    id: str
    first: int
    last: int
    closed: bool
    history: bool = True
    size: int = 0
    reach: int = 0

    def admits(self, event: Member) -> bool:
        # Its closing has been told, so it can take only what needs no telling.
        return not self.closed or not (event.is_open or (self.history and not event.history))

    def spans(self, event: Member) -> bool:
        reach = max(self.reach, TOGETHER[event.kind])
        return max(self.last, event.start) - min(self.first, event.start) <= LONGEST_CHAIN * reach


@dataclass
class _Index:
    """Incidents by what their members have in common, and by when those began."""

    incidents: dict[str, _Gathering] = field(default_factory=dict)
    slots: dict[tuple[str, int], dict[str, tuple[int, int]]] = field(default_factory=dict)
    stopped: dict[str, list[tuple[int, str]]] = field(default_factory=lambda: defaultdict(list))
    filling: dict[str, list[tuple[int, str]]] = field(default_factory=lambda: defaultdict(list))

    def add(self, event: Member, identifier: str) -> None:
        if identifier not in self.incidents:
            self.incidents[identifier] = _Gathering(
                identifier, event.start, event.start, event.incident_is_closed
            )
        incident = self.incidents[identifier]
        incident.first = min(incident.first, event.start)
        incident.last = max(incident.last, event.start)
        incident.history &= event.history
        incident.size += 1
        incident.reach = max(incident.reach, TOGETHER[event.kind])
        if event.kind == "stale":
            self.stopped[event.file].append((event.start, identifier))
        if event.found_filling:
            self.filling[event.place].append((event.found_filling, identifier))
        for tie in (event.place, _movement(event)) if event.may_crowd else (event.place,):
            slot = self.slots.setdefault((tie, event.start // _SLOT), {})
            first, last = slot.get(identifier, (event.start, event.start))
            slot[identifier] = min(first, event.start), max(last, event.start)

    def find(self, event: Member, crowded: bool) -> str | None:
        """The largest incident that the event may join."""
        related = [*self._stopped_before(event), *self._filling_beside(event)]
        if not related:
            related += self._near(event, event.place)
            if crowded:
                related += self._near(event, _movement(event))
        best = max(related, key=lambda incident: (incident.size, incident.id), default=None)
        return best.id if best else None

    def _stopped_before(self, event: Member) -> Iterator[_Gathering]:
        """The gap that a file shows on its return is the same trouble as its having stopped."""
        if event.kind == "gap":
            for start, identifier in self.stopped.get(event.file, ()):
                incident = self.incidents[identifier]
                if abs(event.start - start) <= TOGETHER["stale"] and incident.admits(event):
                    yield incident

    def _filling_beside(self, event: Member) -> Iterator[_Gathering]:
        if event.found_filling:
            for found, identifier in self.filling.get(event.place, ()):
                incident = self.incidents[identifier]
                if abs(event.found_filling - found) <= FOUND_TOGETHER and incident.admits(event):
                    yield incident

    def _near(self, event: Member, tie: str) -> Iterator[_Gathering]:
        low, high = event.start - TOGETHER[event.kind], event.start + TOGETHER[event.kind]
        for number in range(low // _SLOT, high // _SLOT + 1):
            for identifier, (first, last) in self.slots.get((tie, number), {}).items():
                incident = self.incidents[identifier]
                is_near = first <= high and last >= low
                if is_near and incident.admits(event) and incident.spans(event):
                    yield incident


def host_key(file: str, host: str) -> str:
    """What the events of one host share: its name, or else their folder."""
    return host or os.path.dirname(file)


def context_needed(new: Sequence[Member]) -> tuple[int, int]:
    """The range of starts in which earlier events bear on these."""
    reach = max(TOGETHER[event.kind] for event in new)
    starts = [event.start for event in new]
    return min(starts) - 2 * reach * (PAST_WINDOWS + 2), max(starts) + LONGEST_CHAIN * reach


def assign_incidents(new: Sequence[Member], earlier: Sequence[Member]) -> dict[str, str]:
    """The incident id for each new event's id. A new incident is named after its first event."""
    index = _Index()
    for event in earlier:
        index.add(event, event.incident or "")
    everything = sorted([*new, *earlier])
    crowded = {
        identifier
        for kind in KINDS
        for identifier in _in_crowds([e for e in everything if e.kind == kind and e.may_crowd])
    }
    assigned = {}
    # Crowds go first, so that whatever else happened on their hosts finds them there.
    for event in sorted(new, key=lambda event: (event.id not in crowded, event)):
        found = index.find(event, event.id in crowded)
        assigned[event.id] = found or hashlib.sha256(event.id.encode()).hexdigest()[:12]
        index.add(event, assigned[event.id])
    return assigned


def _movement(event: Member) -> str:
    return "gap" if event.kind == "stale" else event.kind


def _in_crowds(events: Sequence[Member]) -> Iterator[str]:
    """Of sorted events of one kind, those that began on more hosts at once than chance explains."""
    if not events:
        return
    reach = TOGETHER[events[0].kind]
    hosts = [event.place for event in events]
    windows = [event.start // (2 * reach) for event in events]
    hosts_in_window = Counter(window for window, _ in set(zip(windows, hosts, strict=True)))
    needed = {window: _crowd_size(hosts_in_window, window) for window in hosts_in_window}
    around: Counter[str] = Counter()
    behind = ahead = 0
    for event, window in zip(events, windows, strict=True):
        while ahead < len(events) and events[ahead].start <= event.start + reach:
            around[hosts[ahead]] += 1
            ahead += 1
        while events[behind].start < event.start - reach:
            around[hosts[behind]] -= 1
            if not around[hosts[behind]]:
                del around[hosts[behind]]
            behind += 1
        if len(around) >= needed[window]:
            yield event.id


def _crowd_size(hosts_in_window: Counter[int], window: int) -> int:
    """Two hosts in a quiet fleet, and over twice the usual peak in a busy one."""
    # The window just before may hold the beginning of the same trouble.
    past = (hosts_in_window.get(window - back, 0) for back in range(2, PAST_WINDOWS + 2))
    return 2 * heapq.nlargest(BUSIEST_RANK, past)[-1] + 2
