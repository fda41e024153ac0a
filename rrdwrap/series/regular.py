"""One data source as a regular series, for people and programs."""

from dataclasses import dataclass
from datetime import tzinfo

import numpy as np
from numpy.typing import NDArray

from rrdwrap.columns import SPAN, TIME, VALUE, Floats
from rrdwrap.errors import UsageError
from rrdwrap.rrd import Rrd
from rrdwrap.series.loops import screen
from rrdwrap.series.samples import Gaps, fill_gaps, read_samples
from rrdwrap.series.stitch import analysis_step, first_sample, last_sample, usable_archives

COUNTER_TYPES = frozenset({"COUNTER", "DCOUNTER", "DERIVE", "DDERIVE"})
MOST_SAMPLES = 5_000_000


@dataclass(frozen=True)
class Series:
    """Samples one `step` apart. `samples` is the table that detectors take."""

    ds: str
    step: int
    samples: Floats

    @property
    def times(self) -> NDArray[np.int64]:
        return self.samples[:, TIME].astype(np.int64)

    @property
    def values(self) -> Floats:
        return self.samples[:, VALUE]

    @property
    def resolution(self) -> NDArray[np.int64]:
        """Seconds covered by the stored row behind each sample; 0 for a filled sample."""
        return np.rint(self.samples[:, SPAN] * self.step).astype(np.int64)


def read_series(
    rrd: Rrd,
    ds: str,
    since: int | None = None,
    until: int | None = None,
    *,
    step: int | None = None,
    gaps: Gaps = "close",
    keep_resets: bool = False,
    zone: tzinfo | None = None,
) -> Series:
    """Rebuild one data source from `since` to `until` inclusive, as far as the file reaches.

    The defaults give what a first run analyses. Counter resets are unknown unless kept.
    """
    column, step = rrd.column(ds), analysis_step(rrd, step)
    last = last_sample(rrd, step)
    last = last if until is None else min(last, until - until % step)
    if since is None:
        first = first_sample(rrd, step)
    else:
        archives = usable_archives(rrd.header)
        first = max(since, 1, min(rrd.first_row(a) - a.resolution + 1 for a in archives))
        first += -first % step
    if (last - first) // step >= MOST_SAMPLES:
        raise UsageError(
            f"{rrd.path}: that is more than {MOST_SAMPLES:,} samples. "
            "Choose a longer step or a shorter period"
        )
    samples = read_samples(rrd, column, step, first, last, zone)
    if rrd.header.sources[column].type in COUNTER_TYPES and not keep_resets:
        screen.mask_resets(np.zeros(screen.RESETS_SIZE), samples, step)
    if gaps == "fill":
        fill_gaps(rrd, column, step, samples, look_ahead=True)
    return Series(ds, step, samples)
