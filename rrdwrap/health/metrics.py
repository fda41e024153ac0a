"""The job's health and the open events, in Prometheus's text format."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from datetime import tzinfo

from rrdwrap.events.event import KINDS, SEVERITIES, Event, rank
from rrdwrap.incidents.importance import severity_of
from rrdwrap.incidents.incident import by_incident
from rrdwrap.store import Database, EventFilter, find_events
from rrdwrap.store.last_run import load_last_run
from rrdwrap.store.outbox import channel_health
from rrdwrap.store.standing import STANDINGS, Standings
from rrdwrap.wording.text import printable

MOST_NAMED_EVENTS = 100
_LEVELS = ("expected", "worst", "latest")
Sample = tuple[Mapping[str, str], float]


def metrics_text(database: Database, now: float, zone: tzinfo | None) -> str:
    """docs/reference/checks.md lists the metrics."""
    return "".join([*_job(database), *_events(database, now, zone), *_channels(database)])


def _job(database: Database) -> Iterator[str]:
    if run := load_last_run(database):
        took = round(run.finished - run.started, 3)
        yield _gauge("last_run_timestamp_seconds", "When the last run ended.", run.finished)
        yield _gauge("last_run_duration_seconds", "How long it took.", took)
        yield _gauge("last_run_files", "The files that it found.", run.files)
        yield _gauge("last_run_errors", "The files and steps that failed in it.", run.errors)
    sql = """SELECT CASE WHEN skipped != '' THEN 'skipped' WHEN dead THEN 'long-dead'
                         WHEN learned THEN 'watched' ELSE 'learning' END, count(*)
             FROM series LEFT JOIN files ON path = file GROUP BY 1"""
    counts = {"watched": 0, "learning": 0, "long-dead": 0, "skipped": 0} | dict(database.query(sql))
    samples = (({"state": state}, count) for state, count in counts.items())
    yield _gauges("series", "The series that are known.", samples)


def _events(database: Database, now: float, zone: tzinfo | None) -> Iterator[str]:
    standings = Standings(database, now, zone)
    events = [
        (standings.of(event), event) for event in find_events(database, EventFilter(open=True))
    ]
    # Rules that alert on the metrics without a severity must not fire for notices.
    kinds = Counter((e.kind, standing) for standing, e in events if e.severity != "notice")
    yield _gauges(
        "open_events",
        "The events above notice that have not ended.",
        (({"kind": k, "state": s}, kinds[k, s]) for k in KINDS for s in STANDINGS),
    )
    counts = Counter((event.severity, standing) for standing, event in events)
    yield _gauges(
        "open_events_by_severity",
        "The events that have not ended.",
        (({"severity": v, "state": s}, counts[v, s]) for v in SEVERITIES for s in STANDINGS),
    )
    unhandled = [event for standing, event in events if standing == "unhandled"]
    yield from _incidents(unhandled)
    yield from _each_event([event for event in unhandled if event.severity != "notice"])


def _incidents(unhandled: list[Event]) -> Iterator[str]:
    counts = Counter(map(severity_of, by_incident(unhandled).values()))
    yield _gauge(
        "open_incidents",
        "The incidents whose unhandled open events are above notice.",
        counts["warning"] + counts["critical"],
    )
    yield _gauges(
        "open_incidents_by_severity",
        "The incidents that have an unhandled open event.",
        (({"severity": severity}, counts[severity]) for severity in SEVERITIES),
    )


def _each_event(events: list[Event]) -> Iterator[str]:
    named = sorted(events, key=lambda event: rank(event.severity))[-MOST_NAMED_EVENTS:]
    yield _gauges(
        "open_event_start_timestamp_seconds",
        f"When each unhandled open event above notice began, for {MOST_NAMED_EVENTS} at most.",
        ((_labels(event), event.start) for event in named),
    )
    yield _gauges(
        "open_event_info",
        "The severity, pattern and names of each of those events.",
        ((_labels(event) | _names(event), 1) for event in named),
    )
    yield _gauges(
        "open_event_level",
        "The expected, worst and latest level of each of those events, as stored.",
        (
            (_labels(event) | {"level": name}, number)
            for event in named
            for name, number in zip(
                _LEVELS, (event.baseline, event.worst, event.latest), strict=True
            )
            if number is not None
        ),
    )


def _labels(event: Event) -> dict[str, str]:
    return {"file": event.file, "ds": event.ds, "detector": event.detector, "kind": event.kind}


def _names(event: Event) -> dict[str, str]:
    return {
        "severity": event.severity,
        "pattern": event.pattern,
        "host": event.host,
        "series": event.label,
    }


def _channels(database: Database) -> Iterator[str]:
    channels = [({"channel": health.name}, health) for health in channel_health(database)]
    yield _gauges(
        "channel_up",
        "0 if the channel's last delivery failed.",
        ((labels, not health.problem) for labels, health in channels),
    )
    yield _gauges(
        "outbox_messages",
        "The messages that wait for the channel.",
        ((labels, health.waiting) for labels, health in channels),
    )


def _gauge(name: str, help: str, value: float) -> str:
    return _gauges(name, help, [({}, value)])


def _gauges(name: str, help: str, samples: Iterable[Sample]) -> str:
    # By their labels, because one repeated line makes the collector refuse the whole file.
    values = {_label_text(labels): value for labels, value in samples}
    lines = [f"rrdwrap_{name}{labels} {value:.13g}\n" for labels, value in values.items()]
    head = f"# HELP rrdwrap_{name} {help}\n# TYPE rrdwrap_{name} gauge\n"
    return head + "".join(lines) if lines else ""


def _label_text(labels: Mapping[str, str]) -> str:
    def quoted(value: str) -> str:
        return printable(value).replace("\\", "\\\\").replace('"', '\\"')

    pairs = ",".join(f'{name}="{quoted(value)}"' for name, value in labels.items())
    return f"{{{pairs}}}" if pairs else ""
