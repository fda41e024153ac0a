"""How much an incident matters, and which of its series matters most."""

from collections import Counter, defaultdict
from collections.abc import Sequence

from rrdwrap.events.event import Event, Kind, Pattern, Severity, rank

# Notices in this many files, all moving one way, are a warning together.
CROWD_OF_NOTICES = 10
_GRAVEST_FIRST: tuple[Pattern, ...] = (
    *("outage", "filling", "limit", "missing", "flapping"),
    *("ceiling", "surge", "frozen", "shift", "creep"),
)


def severity_of(members: Sequence[Event]) -> Severity:
    """The severity of an incident that has these events."""
    highest = max((event.severity for event in members), key=rank)
    return "warning" if highest == "notice" and crowd_of(members) else highest


def crowd_of(members: Sequence[Event]) -> list[Event]:
    """The notices that are a warning together. Details never are: one busy host moves dozens."""
    alike: dict[Kind, list[Event]] = defaultdict(list)
    for event in members:
        if event.severity == "notice" and event.role == "main" and not event.excused:
            alike[event.kind].append(event)
    crowds = (
        group
        for group in alike.values()
        if len({event.file for event in group}) >= CROWD_OF_NOTICES
    )
    return [event for group in crowds for event in group]


def by_importance(events: Sequence[Event]) -> list[Event]:
    """The one that matters most first. A score only breaks ties: quiet series score highest."""
    company = Counter((event.severity, event.kind, event.quantity) for event in events)

    def key(event: Event) -> tuple[object, ...]:
        return (
            event.end is not None,
            -rank(event.severity),
            event.outcome == "recovered",
            event.role != "main",
            _GRAVEST_FIRST.index(event.pattern),
            event.full_at or 0,
            -company[event.severity, event.kind, event.quantity],
            (event.kind, event.quantity, event.unit),
            -_amount(event),
            -(event.opening_score or 0),
            (event.start, event.file, event.ds),
        )

    return sorted(events, key=key)


def _amount(event: Event) -> float:
    """How far it moved, in its unit. So an uplink leads a printer's port."""
    moved = event.value if event.worst is None else event.worst
    if moved is None or event.baseline is None:
        return 0
    return abs((moved - event.baseline) * event.scale)
