"""The common case, a stage at a time for many series: a few new rows, and nothing to tell.

Each stage returns the series that go on to the next. One that drops out, for whatever reason,
has changed nothing that lasts. rare.py starts it again, and reports any failure.
"""

import math
from array import array
from contextlib import suppress
from dataclasses import dataclass

from rrdwrap.analysis.loops.lanes import has_score
from rrdwrap.columns import SPAN, VALUE
from rrdwrap.config.planner import IDLE
from rrdwrap.run.batch.kinds import UNLIKE_ANY, Kind, learn_kinds
from rrdwrap.run.batch.turns import is_time_to_plan, is_time_to_save, track_lag
from rrdwrap.run.batch.visit import Visit
from rrdwrap.run.context import Context
from rrdwrap.series.samples import blank_samples, read_samples
from rrdwrap.store.cursors import SeriesRecord
from rrdwrap.store.states import has_heading, is_intact, pack_state
from rrdwrap.tracks.track import track_path
from rrdwrap.workers.pool import begin_series


@dataclass(slots=True)
class Quiet:
    """A series on its way through the stages."""

    visit: Visit
    old: SeriesRecord
    kind: Kind
    saved: bytes
    new_values: list[float]
    last: int
    must_save: bool
    # What `detect` adds:
    learned: bool = False
    tail: bytes = b""
    track_rows: bytes | None = None


def read(visits: list[Visit], kinds: dict[int, Kind], context: Context) -> list[Quiet]:
    """Fetch the new rows of the files that are as the last run left them."""
    found: list[Quiet] = []
    for visit in visits:
        if visit.is_ordinary:
            with suppress(Exception, SystemExit):
                found += _read_file(visit, kinds, context)
    return found


def _read_file(visit: Visit, kinds: dict[int, Kind], context: Context) -> list[Quiet]:
    assert visit.old
    rrd, finest, before = visit.rrd, visit.finest, visit.old.last_update
    size, columns, found = finest.resolution, rrd.header.columns, []
    if is_time_to_plan(visit.path, before, rrd.last_update):
        return []
    # From the last row that was read, to see that the file still holds what it held.
    stored = rrd.read_rows(finest, before - before % size, rrd.last_row(finest)).T.tolist()
    is_turn = is_time_to_save(visit.path, size, before, rrd.last_update)
    for ds, (old, saved) in visit.saved.items():
        if old.skipped:
            if old.skipped != IDLE or not any(abs(value) > 0 for value in stored[columns[ds]]):
                visit.done.add(ds)
            continue
        if old.episodes or old.kind == UNLIKE_ANY or saved is None:
            continue
        if old.kind not in kinds:
            learn_kinds(rrd, context.config, kinds)
        kind = kinds[old.kind]
        step, last = kind.step, rrd.last_update - rrd.last_update % kind.step
        if step == size:
            known, *new = stored[columns[ds]]
        else:
            averaged = read_samples(rrd, columns[ds], step, old.cursor, last)
            if (averaged[:, SPAN] != 1).any():
                continue
            known, *new = averaged[:, VALUE].tolist()
        is_unchanged = old.cursor == before - before % step and old.last_value in (known, None)
        if is_unchanged and math.inf not in new and -math.inf not in new:
            must_save = (
                is_turn if step == size else is_time_to_save(old.file, step, old.cursor, last)
            )
            found.append(Quiet(visit, old, kind, saved, new, last, must_save))
    return found


def detect(everyone: list[Quiet], context: Context) -> list[Quiet]:
    """Replay the values since the state was saved, and score the new ones."""
    scored = []
    for series in everyone:
        try:
            if not (context.maintenance and _is_in_maintenance(series, context)) and _score(series):
                scored.append(series)
        except (Exception, SystemExit):  # a plugin may call sys.exit
            continue
    return scored


def _is_in_maintenance(series: Quiet, context: Context) -> bool:
    """Of any series, since its own name is not at hand."""
    step, count = series.kind.step, len(series.new_values)
    samples = blank_samples(series.old.cursor + step, count, step, context.config.zone)
    return bool(count and context.maintenance and context.maintenance.in_force(samples))


def _score(series: Quiet) -> bool:
    old, kind = series.old, series.kind
    if len(old.tail) % 8 or not (
        is_intact(series.saved) and has_heading(series.saved, kind.heading)
    ):
        return False
    begin_series(old.file, old.ds, kind.detectors)
    seen, values = len(old.tail) // 8, old.tail + array("d", series.new_values)
    first = old.cursor - (seen - 1) * kind.step
    lanes = kind.bench.score(series.saved, values, first, seen, kind.description)
    if lanes is None:
        return False
    series.learned = old.learned or has_score(lanes, kind.model.alerting_lanes)
    if old.ds in series.visit.were_tracked:
        series.track_rows = kind.tracks.calm_rows(lanes)
    if series.must_save:
        series.saved = pack_state(kind.heading, kind.bench.state)
    else:
        series.tail = values
    return True


def write_tracks(everyone: list[Quiet], context: Context) -> list[Quiet]:
    """Append to each track that stands where the last run left it."""
    written = []
    for series in everyone:
        if series.track_rows is not None and not context.dry_run:
            old = series.old
            path = track_path(context.state_dir, old.file, old.ds)
            lag = track_lag(old.file, context.fleet_size)
            stamp = series.kind.tracks.extend(path, old.cursor, series.track_rows, lag)
            if stamp is None:
                continue
            series.visit.stamps[old.ds] = stamp
        written.append(series)
    return written


def record(everyone: list[Quiet]) -> None:
    """Move each series' cursor on."""
    for series in everyone:
        old, changes = series.old, series.visit.changes
        value = series.new_values[-1] if series.new_values else old.last_value
        value = None if value is None or math.isnan(value) else value
        changes.cursors.append(
            (series.last, value, series.tail, int(series.learned), old.file, old.ds)
        )
        if series.must_save:
            changes.states.append((old.file, old.ds, series.saved))
        changes.analysed += 1
        series.visit.done.add(old.ds)
