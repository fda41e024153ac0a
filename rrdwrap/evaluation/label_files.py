"""Runs the labeller, or the entropy analysis, over files."""

from collections import Counter
from collections.abc import Callable, Sequence
from datetime import UTC, datetime, tzinfo

import numpy as np

from rrdwrap.config import Config, Watch
from rrdwrap.errors import FileError
from rrdwrap.evaluation.entropy import SIZES, entropies
from rrdwrap.evaluation.labeller import Labeller
from rrdwrap.evaluation.scoring import Window
from rrdwrap.listing.formats import Record
from rrdwrap.rrd import Rrd
from rrdwrap.series import Series, read_series
from rrdwrap.sources.each_series import Chosen, each_series

LABEL_FIELDS = ("file", "ds", "start", "end", "kind", "change", "labelled_by")
Describe = Callable[[Series], list[Record]]


def describe_files(
    describe: Describe,
    chosen: Chosen,
    period: tuple[int | None, int | None],
    files: Sequence[str],
    config: Config,
) -> list[list[Record] | FileError]:
    """The records of each series."""

    def work(rrd: Rrd, watch: Watch) -> list[Record]:
        series = read_series(rrd, watch.ds, *period, step=watch.treatment.step)
        subject = {"file": rrd.path, "ds": watch.ds}
        return [{**subject, **record} for record in describe(series)]

    return list(each_series(files, config, work, lambda _: (), chosen))


def label_records(
    labeller: Labeller, series: Series, windows: Sequence[Window] | None = None
) -> list[Record]:
    """Those of the given windows, or else of all that the labeller finds."""
    changes, times = labeller.changes(series), series.times
    records: list[Record] = []
    for window in labeller.windows(series) if windows is None else windows:
        inside = changes[np.searchsorted(times, window.start) :][
            : (window.end - window.start) // series.step + 1
        ]
        change = round(float(np.nanmean(inside)), 2)
        routine = labeller.is_routine(window, series, changes)
        records.append(
            {**window._asdict(), "change": change, "labelled_by": "algorithm", "routine": routine}
        )
    return records


def cycle_warning(records: Sequence[Record]) -> str:
    """What to tell the user where a series' labels are largely its ordinary peaks or troughs."""
    labels = Counter((record["file"], record["ds"]) for record in records)
    routine = Counter((record["file"], record["ds"]) for record in records if record["routine"])
    cyclic = [key for key, count in routine.most_common() if count >= max(2, labels[key] / 3)]
    if not cyclic:
        return ""
    file, ds = worst = cyclic[0]
    others = f" So it is with {len(cyclic) - 1:,} more series." if cyclic[1:] else ""
    return (
        f"{file}: {ds} has a daily or weekly cycle, and {routine[worst]} of its {labels[worst]} "
        f"labels mark ordinary peaks or troughs.{others} The labeller knows only one steady level. "
        "Correct those labels before you score against them, or use `evaluate --inject`."
    )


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
