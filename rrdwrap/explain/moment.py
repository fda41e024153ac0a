"""Says why a series did or did not alert at a given time."""

from collections.abc import Iterator

from rrdwrap.analysis.follower import Feed
from rrdwrap.config import Config, Watch
from rrdwrap.config.planner import ATTACHED
from rrdwrap.errors import UsageError
from rrdwrap.explain.account import Account, covers, event_lines
from rrdwrap.explain.hearing import Hearing
from rrdwrap.explain.rescoring import prefer_track, replay
from rrdwrap.rrd import Rrd
from rrdwrap.series.stitch import last_sample, usable_archives
from rrdwrap.sources.finding import is_track, open_source
from rrdwrap.store import Database
from rrdwrap.store.cursors import load_series
from rrdwrap.store.descriptions import names_of
from rrdwrap.store.events import select_events
from rrdwrap.store.maintenance import load_maintenance
from rrdwrap.store.silences import load_silences
from rrdwrap.times import format_duration, format_time
from rrdwrap.tracks.track import track_path


def explain_file(
    file: str, config: Config, ds: str | None, at: int | None, now: float
) -> list[str]:
    """Lines about one data source, or all. Without a time, about the newest sample."""
    lines: list[str] = []
    with open_source(file, config) as rrd, Database(config.state_folder()) as database:
        if is_track(rrd.header):
            raise UsageError(f"{rrd.path} is one of rrdwrap's own tracks. Name its source")
        plan = config.plan(rrd)
        skipped: dict[str, list[str]] = {}
        for watch in plan if ds is None else [plan[rrd.column(ds)]]:
            if watch.skip == ATTACHED and ds is None:
                continue
            if watch.skip:
                skipped.setdefault(watch.skip, []).append(watch.ds)
            else:
                lines += [*_explain_series(rrd, watch, config, database, at, now), ""]
    for reason, names in skipped.items():
        lines.append(f"No alert for {', '.join(names)}: skipped ({reason}).")
    return lines if skipped else lines[:-1]


def _explain_series(
    rrd: Rrd, watch: Watch, config: Config, database: Database, at: int | None, now: float
) -> Iterator[str]:
    has_run = database.exists()
    feed = Feed(rrd, watch, config.zone, load_maintenance(database) if has_run else None)
    last = last_sample(rrd, feed.step)
    time = last if at is None else at + -at % feed.step
    if at is not None and last < at <= rrd.last_update:
        time = last
    recorded = select_events(database, "file = ? AND alerting", rrd.path) if has_run else []
    yield f"{watch.label} (data source {watch.ds}) at {format_time(time, config.zone)}"
    hearing = Hearing(database, config, now).lines if has_run else None
    stale = [e for e in recorded if e.kind == "stale" and covers(e, time + (at is None))]
    for event in stale:
        yield from event_lines(event, max(time, event.detected_at), config.zone, hearing)
    if at is None and not stale and now - rrd.last_update > config.stale_after + feed.step:
        yield f"That is its newest row, and {format_duration(now - time)} old."
    oldest = min(map(rrd.first_row, usable_archives(rrd.header)))
    saved = load_series(database, rrd.path).get(watch.ds) if has_run else None
    # With other options than the runs', the question is what those would have done.
    as_run = config.options == Config().options or (saved and _same_plan(database, rrd, config))
    is_recorded = as_run and saved and time <= saved[0].cursor
    recorded = [event for event in recorded if event.ds == watch.ds]
    if not oldest <= time <= last:
        for event in (event for event in recorded if time < oldest and covers(event, time)):
            yield from event_lines(event, time, config.zone, hearing)
        ends = (format_time(moment, config.zone) for moment in (max(oldest, 0), rrd.last_update))
        yield "The file has no row for that time. It reaches from {} to {}.".format(*ends)
        return
    moment = replay(feed, time)
    if is_recorded and saved and saved[0].model == feed.model.checksum:
        prefer_track(moment, feed, track_path(config.state_folder(), rrd.path, watch.ds))
    events = recorded if is_recorded else [event for event in moment.events if event.alerting]
    yield from Account(feed, moment, config).lines(events, hearing if is_recorded else None)
    if has_run:
        yield from _silences(database, rrd.path, watch, time, config)
    if not is_recorded:
        yield "No run has analysed that time with these settings, so this is what one would find."


def _silences(
    database: Database, file: str, watch: Watch, time: int, config: Config
) -> Iterator[str]:
    names = file, watch.ds, watch.label, names_of(database, file, watch.ds)
    for silence in load_silences(database, "NOT maintenance"):
        if silence.matches(*names) and silence.holds_at(time, config.zone):
            yield f"Silence {silence.id} was in force then: {silence.reason}"


def _same_plan(database: Database, rrd: Rrd, config: Config) -> bool:
    sql = "SELECT 1 FROM files WHERE path = ? AND plan = ?"
    return bool(database.query(sql, rrd.path, config.plan_checksum(rrd)))
