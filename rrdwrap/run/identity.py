"""Keeps the identity of events when a series learns afresh, so that none is told twice."""

import dataclasses
from collections.abc import Mapping, Sequence

from rrdwrap.analysis.follower import Follower
from rrdwrap.analysis.model import GAP_LANE
from rrdwrap.events import Event
from rrdwrap.events.tracker import Episode
from rrdwrap.run.endings import HELD_PATTERNS
from rrdwrap.series.stitch import COARSEST_HISTORY_ROW


def keep_episodes(follower: Follower, earlier: Mapping[str, Episode], cursor: int) -> None:
    """After relearning up to the cursor: the past is not news, and what goes on stays itself."""
    follower.events.clear()
    ended = dict(earlier)
    for lane, episode in follower.episodes.items():
        if lane in ended and ended[lane].flag == episode.flag:
            follower.episodes[lane] = ended.pop(lane)
        else:
            follower.episodes[lane] = Episode(episode.flag, episode.start)
    for episode in ended.values():
        if episode.event:
            follower.events[episode.event.id] = _given_up(episode.event, cursor)


def recognise_events(follower: Follower, recorded: Sequence[Event], last: int) -> None:
    """Match what a first pass found with what is on record, as after the database was rebuilt."""
    known = {event.id: event for event in recorded}
    strangers = [event for event in follower.events.values() if event.id not in known]
    unmatched = [event for event in recorded if event.id not in follower.events]
    for found in strangers:
        twin = next((event for event in unmatched if _overlap(found, event)), None)
        if twin is None:
            continue
        del follower.events[found.id]
        same = dataclasses.replace(twin, end=None, outcome=None, ending=None)
        if found.end is not None:
            same = same.closed(found.end, found.outcome or "recovered", found.ending)
        follower.events[twin.id] = same
        lane = GAP_LANE if found.kind == "gap" else found.detector
        if found.end is None:
            follower.episodes[lane] = dataclasses.replace(follower.episodes[lane], event=same)
    for event in unmatched:
        if event.end is None and event.id not in follower.events:
            follower.events[event.id] = _given_up(event, last)


def _given_up(event: Event, end: int) -> Event:
    """Relearning did not find it again. That makes no outage or passed limit normal."""
    return event.closed(end, "adopted", "removed" if event.pattern in HELD_PATTERNS else None)


def _overlap(found: Event, recorded: Event) -> bool:
    """Rows may have been consolidated since, which moves the times and so changes the id."""
    end = recorded.detected_at + COARSEST_HISTORY_ROW if recorded.end is None else recorded.end
    return (
        (found.detector, found.kind) == (recorded.detector, recorded.kind)
        and found.start < end
        and (found.end is None or found.end > recorded.start)
    )
