"""A database filled with events directly."""

from rrdwrap.config import Config
from rrdwrap.events import Event
from rrdwrap.run.context import Context, RunResult
from rrdwrap.run.incidents import form_incidents
from rrdwrap.store import Database
from rrdwrap.store.events import save_events
from tests.support.rrds import MONDAY


def event_at(hour, file="/rrd/web1/load.rrd", hours=2, change=-0.5, **more):
    """An event that starts so many hours into a Monday. It is open if `hours` is None."""
    start = MONDAY + int(hour * 3600)
    fields = {"ds": "value", "detector": "auto", "kind": "drop" if change < 0 else "rise"}
    fields |= {"label": " ".join(file.removesuffix(".rrd").split("/")[-2:]), **more}
    levels = {"baseline": 100, "value": 100 * (1 + change), "change": change}
    scores = {"score": abs(change) * 4, "opening_score": 1.1}
    event = Event(file=file, start=start, detected_at=start + 600, **levels | scores | fields)
    return event if hours is None else event.closed(start + hours * 3600, "recovered")


def dead_ports(count=20, host="sw1", **more):
    """The open events of a switch whose ports have all fallen to zero."""
    fields = {"severity": "critical", "pattern": "outage", "worst": 0, "latest": 0, "host": host}
    fields |= {"quantity": "traffic", "unit": "bit/s", "scale": 8e6, **more}
    return [event_at(1, f"/rrd/{host}/port{n}.rrd", None, -1, **fields) for n in range(count)]


def record(state, events):
    with Database(state, "w") as database:
        with database.transaction():
            save_events(database, events)
        form_incidents(database, Context(Config(), str(state), MONDAY, 0), RunResult())
