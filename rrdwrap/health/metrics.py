"""The job's health and the open events, in Prometheus's text format."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from datetime import tzinfo

from rrdwrap.events import KINDS, Event
from rrdwrap.store import Database, EventFilter, find_events
from rrdwrap.store.last_run import load_last_run
from rrdwrap.store.outbox import channel_health
from rrdwrap.store.standing import STANDINGS, Standings
from rrdwrap.wording.text import printable

MOST_NAMED_EVENTS = 100
Sample = tuple[Mapping[str, str], float]


def metrics_text(database: Database, now: float, zone: tzinfo | None) -> str:
    """docs/reference/checks.md lists the metrics."""
    return "".join([*_job(database), *_events(database, now, zone), *_channels(database)])


def _job(database: Database) -> Iterator[str]:
    if run := load_last_run(database):
        yield _gauge("last_run_timestamp_seconds", "When the last run ended.", run.finished)
        yield _gauge("last_run_duration_seconds", "How long it took.", run.finished - run.started)
        yield _gauge("last_run_files", "The files that it found.", run.files)
        yield _gauge("last_run_errors", "The files and steps that failed in it.", run.errors)
    sql = """SELECT CASE WHEN skipped != '' THEN 'skipped' WHEN learned THEN 'watched'
             ELSE 'learning' END, count(*) FROM series GROUP BY 1"""
    counts = {"watched": 0, "learning": 0, "skipped": 0} | dict(database.query(sql))
    samples = (({"state": state}, count) for state, count in counts.items())
    yield _gauges("series", "The series that are known.", samples)


def _events(database: Database, now: float, zone: tzinfo | None) -> Iterator[str]:
    standings = Standings(database, now, zone)
    events = [
        (standings.of(event), event) for event in find_events(database, EventFilter(open=True))
    ]
    counts = Counter((event.kind, standing) for standing, event in events)
    yield _gauges(
        "open_events",
        "The events that have not ended.",
        (({"kind": k, "state": s}, counts[k, s]) for k in KINDS for s in STANDINGS),
    )
    unhandled = [event for standing, event in events if standing == "unhandled"]
    incidents = len({event.incident or event.id for event in unhandled})
    yield _gauge("open_incidents", "The incidents that have an unhandled open event.", incidents)
    yield _gauges(
        "open_event_start_timestamp_seconds",
        f"When each unhandled open event began, for the newest {MOST_NAMED_EVENTS}.",
        ((_labels(event), event.start) for event in unhandled[-MOST_NAMED_EVENTS:]),
    )


def _labels(event: Event) -> dict[str, str]:
    return {"file": event.file, "ds": event.ds, "detector": event.detector, "kind": event.kind}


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
    lines = [f"rrdwrap_{name}{labels} {round(value, 3):.15g}\n" for labels, value in values.items()]
    head = f"# HELP rrdwrap_{name} {help}\n# TYPE rrdwrap_{name} gauge\n"
    return head + "".join(lines) if lines else ""


def _label_text(labels: Mapping[str, str]) -> str:
    def quoted(value: str) -> str:
        return printable(value).replace("\\", "\\\\").replace('"', '\\"')

    pairs = ",".join(f'{name}="{quoted(value)}"' for name, value in labels.items())
    return f"{{{pairs}}}" if pairs else ""
