"""Which events a channel hears of."""

from collections.abc import Sequence

from rrdwrap.config.notify import Channel
from rrdwrap.events.event import Event, rank
from rrdwrap.incidents.importance import crowd_of
from rrdwrap.parsing.patterns import series_matches
from rrdwrap.store import Database
from rrdwrap.store.descriptions import names_of


def why_left_out(channel: Channel, file: str, label: str, former: Sequence[str] = ()) -> str:
    """Why a channel hears nothing of a series, or nothing if it does."""
    if channel.match and not series_matches(channel.match, file, label, former):
        return "it fits none of the channel's `match` patterns"
    if channel.exclude and series_matches(channel.exclude, file, label, former):
        return "it fits one of the channel's `exclude` patterns"
    return ""


def why_not_routed(channel: Channel, event: Event, former: Sequence[str] = ()) -> str:
    """Why a channel is not told of this event by itself, or nothing if it is."""
    if reason := _why_not_its_own(channel, event, former):
        return reason
    if channel.digest_only:
        return "the channel gets only a digest"
    if rank(event.severity) < rank(channel.severity):
        return f"it is a {event.severity}, and the channel's `severity` is {channel.severity}"
    return ""


def routed(database: Database, channel: Channel, events: Sequence[Event]) -> list[Event]:
    """Those of the channel's own series and kinds, at any severity."""

    def former(event: Event) -> tuple[str, ...]:
        return names_of(database, event.file, event.ds) if channel.match or channel.exclude else ()

    return [e for e in events if not e.history and not _why_not_its_own(channel, e, former(e))]


def severe_enough(channel: Channel, members: Sequence[Event]) -> list[Event]:
    """The members of one incident that the channel is told of."""
    crowd = {event.id for event in crowd_of(members)} if channel.severity == "warning" else set()
    return [e for e in members if rank(e.severity) >= rank(channel.severity) or e.id in crowd]


def _why_not_its_own(channel: Channel, event: Event, former: Sequence[str]) -> str:
    if channel.kinds and event.kind not in channel.kinds:
        return f"it is a {event.kind}, which is not among the channel's `kinds`"
    return why_left_out(channel, event.file, event.label, former)
