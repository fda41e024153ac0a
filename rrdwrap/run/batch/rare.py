"""The rare cases, a file at a time: a first sight, an event, a long absence, a surprise."""

import os

from rrdwrap.analysis.follower import Feed
from rrdwrap.config.planner import IDLE
from rrdwrap.run.batch.series import SeriesRun
from rrdwrap.run.batch.visit import Visit
from rrdwrap.store import Database
from rrdwrap.store.cursors import SeriesRecord, decode_episodes
from rrdwrap.store.descriptions import description_rows
from rrdwrap.times import DAY
from rrdwrap.tracks.design import why_no_track
from rrdwrap.tracks.track import track_path
from rrdwrap.watch.model import Watch
from rrdwrap.workers.pool import begin_series

# A file that stopped this long before the newest of the others gets no track and no saved state.
ABANDONED_AFTER = 30 * DAY

NEW_STEP = "has another step than before"
RETUNED = "was retuned. Unchanged series keep what they have learned."
REMOVED = "the data source was removed from its file"


def catch_up(visit: Visit, database: Database) -> bool:
    """Plan a file, and bring the series that are not done up to date. False if the file fails."""
    rrd, old, changes = visit.rrd, visit.old, visit.changes
    surprises, left = set(), dict(visit.saved)
    try:
        watches = visit.context.config.plan(rrd)
        watches = [w for w, s in zip(watches, rrd.header.sources, strict=True) if not s.marker]
        if not old or (old.plan, old.header) != (visit.plan, rrd.header.checksum):
            changes.descriptions += description_rows(visit.path, watches)
        for watch in watches:
            record, state = left.pop(watch.ds, (SeriesRecord(rrd.path, watch.ds, ""), None))
            if watch.ds in visit.done:
                continue
            # A port that has been dead for weeks looks like one that was never used.
            if watch.skip and not (watch.skip == IDLE and _is_in_trouble(record)):
                _set_aside(visit, record, watch.label, watch.skip)
            else:
                surprises.add(_advance_series(visit, watch, record, state, database))
        for record, _ in left.values():
            _set_aside(visit, record, record.label, REMOVED)
    except (Exception, SystemExit) as error:
        visit.fail(error)
        return False
    _note(visit, surprises - {""})
    return True


def _advance_series(
    visit: Visit, watch: Watch, record: SeriesRecord, state: bytes | None, database: Database
) -> str:
    """Returns why the series had to relearn, if that is worth a note."""
    context = visit.context
    try:
        begin_series(visit.path, watch.ds, watch.treatment.detectors)
        feed = Feed(visit.rrd, watch, context.config.zone, context.maintenance)
        path = track_path(context.state_dir, visit.path, watch.ds)
        may_track = watch.treatment.tracks and not context.dry_run
        is_abandoned = visit.rrd.last_update < context.newest - ABANDONED_AFTER and not state
        has_track = may_track and (
            not (is_abandoned or why_no_track(watch))
            or watch.ds in visit.rrd.header.attachments
            or os.path.lexists(path)
        )
        is_rewritten = visit.old and visit.old.phase != visit.phase
        if is_rewritten and not (record.last_value or _is_in_trouble(record)):
            record = record._replace(model=0)  # no value shows whether its history is as it was
        series = SeriesRun(feed, record, state, database, context)
        series.advance(path if has_track else None)
        if may_track and not has_track and series.has_news():
            series = SeriesRun(feed, record, state, database, context)
            series.advance(path)
    except (Exception, SystemExit) as error:  # a plugin may call sys.exit
        visit.fail(error, watch.ds)
        return ""
    series.record(visit.changes, keep_state=not is_abandoned)
    if series.track:
        visit.stamps[watch.ds] = series.track_stamp
    return series.surprise


def _is_in_trouble(record: SeriesRecord) -> bool:
    episodes = decode_episodes(record.episodes).values()
    return any(each.event.alerting if each.event else each.dismissed_at for each in episodes)


def _set_aside(visit: Visit, record: SeriesRecord, label: str, reason: str) -> None:
    """Stop following a series. If it is taken up again, it starts as a new one."""
    if (record.label, record.skipped) == (label, reason):
        return
    for episode in decode_episodes(record.episodes).values():
        if episode.event:
            visit.changes.events.append(episode.event.closed(record.cursor, "adopted", "removed"))
    visit.changes.series.append(SeriesRecord(record.file, record.ds, label, reason))
    if record.cursor:
        visit.changes.states.append((record.file, record.ds, b""))


def _note(visit: Visit, surprises: set[str]) -> None:
    old, notes = visit.old, visit.changes.notes
    if old and old.header not in (0, visit.rrd.header.checksum):
        if old.step != visit.finest.resolution:
            surprises.add(NEW_STEP)
        elif not surprises:
            notes.append(f"{visit.path} {RETUNED}")
    for surprise in sorted(surprises):
        notes.append(f"{visit.path} {surprise}. Its series have relearned from its archives.")
