"""The daily or weekly summary."""

from collections.abc import Sequence

from rrdwrap.events.event import Event, rank
from rrdwrap.incidents.incident import Incident, by_incident, incident_of
from rrdwrap.incidents.message import Message
from rrdwrap.notify.compose import Composer
from rrdwrap.notify.noise import noisiest, quieting_rule
from rrdwrap.notify.selection import routed
from rrdwrap.store.events import select_events
from rrdwrap.store.standing import Standings
from rrdwrap.times import WEEK
from rrdwrap.wording.incidents import describe_incident
from rrdwrap.wording.text import day_and_time, describe_event, printable

_MOST_LINES, _MOST_NOISY = 10, 3


def compose_digest(composer: Composer, closed: Sequence[Event], since: float) -> Message:
    """`closed` has the events that ended since the last one."""
    database, channel, now, zone = composer.database, composer.channel, composer.now, composer.zone
    still_open = select_events(database, '"end" IS NULL AND +alerting')
    events = routed(database, channel, [*still_open, *closed])
    incidents = _incidents(events)
    sent = [incident for incident in incidents if incident.severity != "notice"]
    opened = [incident for incident in sent if incident.end is None]
    ended = [incident for incident in sent if incident.end is not None]
    filling = sorted(filter(_will_fill, events), key=lambda event: event.full_at or 0)
    notices = _ranked([e for e in events if e.severity == "notice" and not _will_fill(e)])
    standings = Standings(database, now, zone)

    def incident_line(incident: Incident) -> str:
        handling = {standings.of(event) for event in incident.series if event.end is None}
        aside = f" ({' or '.join(sorted(handling))})" * (
            bool(handling) and "unhandled" not in handling
        )
        words = describe_incident(incident, zone, now)
        return f"{incident.severity.upper()}{aside} {words} [{incident.id}]"

    def event_line(event: Event) -> str:
        return f"{describe_event(event, zone, now)} [{event.id}]"

    def notice_line(notice: Incident) -> str:
        why = printable(f". {notice.series[0].reason}") * notice.series[0].excused
        return f"{describe_incident(notice, zone, now)}{why} [{notice.id}]"

    lines = [f"From {day_and_time(since, zone)} to {day_and_time(now, zone)}."]
    if failed := database.query("SELECT count(*) FROM files WHERE problem != ''")[0][0]:
        lines.append(f"Files that cannot be read, and so are not watched: {failed:,}.")
    lines += _section("Open", [*map(incident_line, opened[:_MOST_LINES])], len(opened))
    lines += _section("Will fill", [*map(event_line, filling[:_MOST_LINES])], len(filling))
    lines += _section("Closed", [*map(incident_line, ended[:_MOST_LINES])], len(ended))
    lines += _section("Notices", [*map(notice_line, notices[:_MOST_LINES])], len(notices))
    lines += _noise(composer)
    critical = sum(incident.severity == "critical" for incident in opened)
    counts = [
        f"{len(opened):,} open" + f" ({critical:,} critical)" * bool(critical),
        f"{len(ended):,} closed",
        f"{len(notices):,} notice{'s' * (len(notices) != 1)}",
        f"{len(filling):,} filling" * bool(filling),
        f"{failed:,} unreadable" * bool(failed),
    ]
    link = composer.advice.link()
    commands = {"List them all": f"events --severity notice --since {int(since)}"}
    return Message(
        type="digest",
        thread=f"digest-{int(now)}",
        severity="notice",
        title=f"DIGEST {', '.join(filter(None, counts))}",
        text="\n".join([*lines, *composer.advice.lines(link, commands)]),
        start=int(since),
        end=int(now),
        url=link,
        size=len({(event.file, event.ds) for event in events}),
        incidents=tuple(incident.id for incident in sent),
    )


def _will_fill(event: Event) -> bool:
    return event.pattern == "filling" and event.end is None and bool(event.full_at)


def _incidents(events: Sequence[Event]) -> list[Incident]:
    incidents = []
    for identifier, group in by_incident(events).items():
        # A notice that lingers does not keep an outage open, nor is what has ended still wrong.
        severe = [event for event in group if event.severity != "notice"] or group
        incidents.append(incident_of(identifier, [e for e in severe if e.end is None] or severe))
    return sorted(incidents, key=lambda each: (-rank(each.severity), -each.size, each.start))


def _ranked(notices: Sequence[Event]) -> list[Incident]:
    """Main series before details, the unexplained before the explained, and then by score."""
    groups = sorted(
        by_incident(notices).items(),
        key=lambda pair: min((e.role != "main", e.excused, -(e.score or 0), e.id) for e in pair[1]),
    )
    return [incident_of(*pair) for pair in groups]


def _noise(composer: Composer) -> list[str]:
    database = composer.database
    recent = select_events(database, "+alerting AND detected_at > ?", composer.now - WEEK)
    lines = []
    for events in noisiest(routed(database, composer.channel, recent))[:_MOST_NOISY]:
        sent = sum(event.severity != "notice" for event in events)
        counts = f"{len(events):,} events, {sent:,} above notice"
        lines += ["", printable(f"# {events[-1].label}: {counts}")]
        lines += quieting_rule(events, composer.now)
    heading = "Noisiest in the last week, each with a rule for the configuration that quiets it:"
    return ["", heading, *lines] if lines else []


def _section(heading: str, lines: list[str], count: int) -> list[str]:
    more = [f"and {count - len(lines):,} more"] * (count > len(lines))
    return ["", f"{heading}:", *(f"- {line}" for line in lines), *more] if lines else []
