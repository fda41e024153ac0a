"""What the file's archives say of an event: whether it sets a record, and what may explain it."""

import warnings

import numpy as np

from rrdwrap.columns import VALUE
from rrdwrap.events import Event
from rrdwrap.times import DAY, HOUR, WEEK
from rrdwrap.verdict.archives import Archives
from rrdwrap.verdict.days import WEEKS, Days
from rrdwrap.verdict.excuses import EXCUSES, Change
from rrdwrap.verdict.signs import Sign

MONTH = 30.44 * DAY
LONG_RECORD_MONTHS = 6


def look_back(archives: Archives, event: Event, step: int, by_difference: bool) -> tuple[Sign, str]:
    """The signs, and a sentence if it sets a record. Nothing after its detection is read."""
    until, side = event.start - step, 1 if event.kind == "rise" else -1
    hours = archives.means(HOUR, until - WEEKS * WEEK, until)
    baseline, value, worst = event.baseline, event.value, event.worst
    if baseline is None or value is None or worst is None or np.isnan(hours[:, VALUE]).all():
        return Sign.NONE, ""
    days = Days(hours, event.detected_at, by_difference)
    times = event.start, event.detected_at
    change = Change(side, *times, baseline, value, worst, step, days, archives)
    with warnings.catch_warnings(action="ignore"):  # of hours that are all unknown
        signs = Sign(sum(sign for sign, holds in EXCUSES.items() if holds(change)))
    months = _months_since_reached(archives, side, worst, until)
    if months >= LONG_RECORD_MONTHS:
        signs |= Sign.RECORD
    period = f"{months // 12} years" if months >= 24 else f"{months} months"
    return signs, f"It is the {'highest' if side > 0 else 'lowest'} in {period}." * (months >= 2)


def _months_since_reached(archives: Archives, side: int, level: float, until: int) -> int:
    times, values = archives.extremes(side, until)
    reached = times[side * (values - level) >= 0]
    return int((until - (reached.max() if len(reached) else times.min(initial=until))) / MONTH)
