"""The common case, a stage at a time for many series: a few new rows, and nothing to tell.

Each stage returns the series that go on to the next. One that drops out, for whatever reason,
has changed nothing that lasts. catch_up.py starts it again, and reports any failure.
"""

import math
from array import array
from contextlib import suppress

import numpy as np

from rrdwrap.analysis.follower import Findings
from rrdwrap.analysis.loops.lanes import has_score
from rrdwrap.columns import SPAN, VALUE
from rrdwrap.config.planner import IDLE
from rrdwrap.run.context import Context
from rrdwrap.run.kinds import UNLIKE_ANY, Kind, learn_kinds
from rrdwrap.run.series import is_time_to_save
from rrdwrap.run.visit import Visit
from rrdwrap.series.samples import blank_samples, read_samples
from rrdwrap.store.cursors import SeriesRecord
from rrdwrap.store.states import is_intact, unpack_state
from rrdwrap.tracks.spans import Levels
from rrdwrap.tracks.track import track_path
from rrdwrap.workers.pool import begin_series

# A series with the values since its saved state, of which the last ones are new.
Reading = tuple[Visit, SeriesRecord, Kind, bytes, "array[float]"]
Scored = tuple[Visit, SeriesRecord, Kind, "array[float]", Findings]
_CALM = Levels()


def read(visits: list[Visit], kinds: dict[int, Kind], context: Context) -> list[Reading]:
    """Fetch the new rows of the files that are as the last run left them."""
    readings: list[Reading] = []
    for visit in visits:
        if visit.is_ordinary:
            with suppress(Exception, SystemExit):
                readings += _read_file(visit, kinds, context)
    return readings


def _read_file(visit: Visit, kinds: dict[int, Kind], context: Context) -> list[Reading]:
    rrd, finest, readings = visit.rrd, visit.finest, []
    assert visit.old
    size, columns = finest.resolution, rrd.header.columns
    stored = rrd.read_rows(finest, visit.old.last_update // size * size, rrd.last_row(finest))
    by_column = stored.T.tolist()
    for ds, (record, saved) in visit.saved.items():
        if record.skipped:
            if record.skipped != IDLE or not any(
                value > 0 or value < 0 for value in by_column[columns[ds]]
            ):
                visit.done.add(ds)
            continue
        if record.episodes or record.kind == UNLIKE_ANY or saved is None:
            continue
        if record.kind not in kinds:
            learn_kinds(rrd, context.config, kinds)
        kind = kinds[record.kind]
        step, cursor = kind.step, record.cursor
        last = rrd.last_update // step * step
        if cursor != visit.old.last_update // step * step:
            continue
        if is_time_to_save(visit.path, step, cursor, last):
            return []
        if step == size:
            known, *new = by_column[columns[ds]]
        else:
            averaged = read_samples(rrd, columns[ds], step, cursor, last)
            if (averaged[:, SPAN] != 1).any():
                continue
            known, *new = averaged[:, VALUE].tolist()
        if record.last_value in (known, None) and math.inf not in new and -math.inf not in new:
            readings.append((visit, record, kind, saved, array("d", record.tail + array("d", new))))
    return readings


def detect(readings: list[Reading], context: Context) -> list[Scored]:
    """Replay the values since the state was saved, and score the new ones."""
    scored = []
    zone, maintenance = context.config.zone, context.maintenance
    for visit, record, kind, saved, values in readings:
        follower, seen = kind.follower, len(record.tail) // 8
        first = record.cursor - (seen - 1) * kind.step
        try:
            samples = blank_samples(first, len(values), kind.step, zone)
            samples[:, VALUE] = np.frombuffer(values)
            state = unpack_state(kind.heading, saved, visit.path) if is_intact(saved) else None
            if state is None or (maintenance and maintenance.in_force(samples)):
                continue
            begin_series(visit.path, record.ds, kind.detectors)
            follower.state = state
            findings = follower.feed(samples, seen)
            if not (follower.episodes or follower.events):
                scored.append((visit, record, kind, values, findings))
                continue
        except (Exception, SystemExit):  # a plugin may call sys.exit
            pass
        follower.episodes.clear()
        follower.events.clear()
    return scored


def write_tracks(scored: list[Scored], context: Context) -> list[Scored]:
    """Append to each track that stands where the last run left it."""
    written = []
    for series in scored:
        visit, record, kind, _, findings = series
        if record.ds in visit.were_tracked and not context.dry_run:
            path = track_path(context.state_dir, visit.path, record.ds)
            stamp = kind.tracks.extend(path, record.cursor, findings, _CALM)
            if stamp is None:
                continue
            visit.stamps[record.ds] = stamp
        written.append(series)
    return written


def record(written: list[Scored]) -> None:
    """Move each series' cursor on. Its state stays as saved."""
    for visit, old, kind, values, findings in written:
        cursor = old.cursor + (len(values) - len(old.tail) // 8) * kind.step
        last_value = old.last_value
        if cursor > old.cursor:
            last_value = None if math.isnan(values[-1]) else values[-1]
        learned = old.learned or has_score(findings.lanes, kind.model.alerting_lanes)
        visit.changes.cursors.append((cursor, last_value, values.tobytes(), learned, *old[:2]))
        visit.changes.analysed += 1
        visit.done.add(old.ds)
