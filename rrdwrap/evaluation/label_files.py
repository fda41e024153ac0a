"""Runs the labeller, or the entropy analysis, over files."""

from collections.abc import Callable, Sequence
from datetime import UTC, datetime, tzinfo

import numpy as np

from rrdwrap.config import Config
from rrdwrap.errors import FileError
from rrdwrap.evaluation.entropy import SIZES, entropies
from rrdwrap.evaluation.labeller import Labeller
from rrdwrap.listing.formats import Record
from rrdwrap.series import Series, read_series
from rrdwrap.sources.finding import is_track, open_source
from rrdwrap.workers.pool import failure

LABEL_FIELDS = ("file", "ds", "start", "end", "kind", "change", "labelled_by")
Describe = Callable[[Series], list[Record]]


def survey(
    describe: Describe,
    ds: str | None,
    period: tuple[int | None, int | None],
    files: Sequence[str],
    config: Config,
) -> list[Record | FileError]:
    """The records for the named data source of each file, or for each that is watched."""
    found: list[Record | FileError] = []
    for path in files:
        try:
            with open_source(path, config) as rrd:
                plan = [] if is_track(rrd.header) else config.plan(rrd)
                for watch in [plan[rrd.column(ds)]] if ds and plan else plan:
                    if ds or not watch.skip:
                        series = read_series(rrd, watch.ds, *period, step=watch.treatment.step)
                        subject = {"file": rrd.path, "ds": watch.ds}
                        found += [{**subject, **record} for record in describe(series)]
        except Exception as error:
            found.append(failure(path, error))
    return found


def label_records(labeller: Labeller, series: Series) -> list[Record]:
    changes, times = labeller.changes(series), series.times
    records: list[Record] = []
    for window in labeller.windows(series):
        inside = changes[np.searchsorted(times, window.start) :][
            : (window.end - window.start) // series.step + 1
        ]
        change = round(float(np.nanmean(inside)), 2)
        records.append({**window._asdict(), "change": change, "labelled_by": "algorithm"})
    return records


def with_dates(record: Record, zone: tzinfo | None) -> Record:
    """Local time for people, and its offset so that reading it back is exact."""
    moments = {key: datetime.fromtimestamp(record[key], UTC) for key in ("start", "end")}
    return {**record, **{key: str(moment.astimezone(zone)) for key, moment in moments.items()}}


def entropy_records(series: Series) -> list[Record]:
    # A coarse row repeats its value, which would pass for dependence.
    found = entropies(series.values[series.resolution == series.step])
    rows = zip(SIZES, found.dependence.round(3).tolist(), found.bits.round(3).tolist(), strict=True)
    curves = [
        {"size": size, "dependence": dependence, "bits": bits}
        for size, dependence, bits in rows
        if np.isfinite(dependence)
    ]
    duration = found.order and found.order * series.step
    return [{"min_duration": duration, "min_change": found.size, "curves": curves}]
