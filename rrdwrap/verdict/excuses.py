"""Ways in which a series' own past explains a change. A worse level never has more of them."""

import calendar
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
from numpy.typing import NDArray

from rrdwrap.columns import TIME, VALUE, Floats
from rrdwrap.times import DAY, HOUR, MINUTE
from rrdwrap.verdict.archives import Archives
from rrdwrap.verdict.days import WEEKS, Days, medians
from rrdwrap.verdict.signs import Sign

# Distances on the scale of Days, where 0.1 is about 10 %.
ALIKE = 0.1
CLEARLY_APART = 0.3
QUIET_DAY = 0.9  # how far a holiday may go beyond any hour of a weekend or a night
REPEATS, LOOSELY_REPEATS = 0.33, 0.6
# A bursty series has hours of so many times its mean. A jittery one moves by this share of its
# mean from one sample to the next.
BURSTY, JITTERY = 5, 0.2
FEWEST_WEEKS, MOST = 5, 0.7


@dataclass(frozen=True)
class Change:
    """An event's side, times and levels, and what came before it."""

    side: int
    start: int
    detected_at: int
    baseline: float
    value: float
    worst: float
    step: int
    days: Days
    archives: Archives

    def as_rise(self, levels: Floats | float) -> Floats:
        """Levels on a scale on which the change is a rise."""
        return self.side * self.days.scale(levels)

    @property
    def last_two_weeks(self) -> Floats:
        return self.side * self.days.scaled[-15:-1]

    def jitter(self, since: int, until: int) -> float:
        values = self.archives.means(self.step, since, until)[:, VALUE]
        return float(np.nanmean(np.abs(np.diff(values))) / np.nanmean(np.abs(values)))

    @property
    def jitter_before(self) -> float:
        return self.jitter(self.start - 2 * DAY, self.start - self.step)

    @property
    def jitter_since(self) -> float:
        return self.jitter(self.start + 30 * MINUTE - self.step, self.detected_at)


def is_holiday(change: Change) -> bool:
    """Wherever weekdays and weekends differ, today has been like a weekend from its start."""
    days, now = change.days, change.days.hour
    if days.weekends[-1] or days.by_difference:
        return False
    weekday, weekend = change.side * days.shapes
    today = change.side * days.scaled[-1]
    today[now] = change.as_rise(change.value)
    gap = weekend - weekday
    telling = (gap > CLEARLY_APART) & np.isfinite(today)
    return bool(
        telling[now]
        and np.mean((today - weekday > gap / 2)[telling]) > MOST
        and today[now] - weekend[now] < 2 * ALIKE + gap[now] / 2
        and change.as_rise(change.worst) < np.nanmax(weekend) + QUIET_DAY
    )


def is_first_weekend(change: Change) -> bool:
    """It may be quieter than any night, if the series has nights."""
    days = change.days
    hours_seen = np.isfinite(days.levels[:-2][days.weekends[:-2]]).sum()
    if change.side > 0 or not days.weekends[-1] or hours_seen > 12 or days.by_difference:
        return False
    night, peak = np.nanmin(days.shapes[0]), np.nanmax(days.shapes[0])
    return bool(peak - night > LOOSELY_REPEATS and days.scale(change.worst) > night - QUIET_DAY)


def is_monthly(change: Change) -> bool:
    """This date has stood out from the weeks around it in most of the last six months."""
    table = change.archives.means(DAY, change.start - 200 * DAY, change.start - change.step)
    if len(table) < 60:
        return False
    days = np.pad(change.side * table[:, VALUE], 14, constant_values=np.nan)
    around = [days[lag : lag + len(table)] for lag in (0, 7, 21, 28)]
    excess = days[14:-14] - medians(np.array(around))
    today = date(1970, 1, 1) + timedelta(change.days.today)
    moments = change.detected_at - DAY * np.array([_days_since(today, n) for n in range(1, 7)])
    rows = np.searchsorted(table[:, TIME], moments)
    known = (moments > table[0, TIME]) & np.isfinite(np.append(excess, np.nan)[rows])
    moments, added = moments[known], excess[rows[known]]
    stood_out = added > 4 * np.nanmedian(np.abs(excess))
    # Where no extremes are kept, go by what three hours at this level would add to a day's mean.
    went_as_far = _reached_on(change, moments) | (added > abs(change.worst - change.baseline) / 8)
    return len(moments) >= 2 and bool(np.mean(stood_out & went_as_far) > MOST)


def _reached_on(change: Change, moments: NDArray[np.int_]) -> NDArray[np.bool_]:
    """Whether the days of these moments came near to the worst level."""
    times, values = change.archives.extremes(change.side, change.start - change.step)
    near = times[change.as_rise(values) > change.as_rise(change.worst) - CLEARLY_APART]
    return np.isin((moments - 1) // DAY, (near - 1) // DAY)


def _days_since(today: date, months: int) -> int:
    """Since the same date so many months before. A month's last day matches the other's."""
    year, month = divmod(today.year * 12 + today.month - 1 - months, 12)
    last = calendar.monthrange(year, month + 1)[1]
    is_last = today.day == calendar.monthrange(today.year, today.month)[1]
    return (today - date(year, month + 1, last if is_last else min(today.day, last))).days


def is_seen_often(change: Change) -> bool:
    """Most weeks had two hours about as far from what is usual at their time."""
    days = change.days
    departures = change.side * (days.scaled - days.shapes[days.weekends.astype(int)])
    weeks = _held_for_two_hours(departures[:-1].reshape(WEEKS, -1))
    weeks = weeks[np.isfinite(weeks)]
    size = change.as_rise(change.worst) - change.as_rise(change.baseline)
    return len(weeks) >= FEWEST_WEEKS and bool(np.mean(weeks >= 0.9 * size) > MOST)


def is_seen_lately(change: Change) -> bool:
    """Three days like today in the last two weeks had this level at about this hour."""
    days, recent = change.days, change.last_two_weeks
    like = recent[days.weekends[-15:-1] == days.weekends[-1], max(days.hour - 1, 0) : days.hour + 2]
    times = np.sum(_held_for_two_hours(like) > change.as_rise(change.value) - ALIKE)
    return bool(times >= 3 and change.as_rise(change.worst) < np.nanmax(recent) + CLEARLY_APART)


def _held_for_two_hours(rows: Floats) -> Floats:
    return np.asarray(np.nanmax(np.minimum(rows[:, 1:], rows[:, :-1]), axis=1))


def is_slow_and_in_range(change: Change) -> bool:
    """It took hours to stand out, and has stayed within the range of the last two weeks."""
    was_slow = change.detected_at - change.start >= max(3 * HOUR, 5 * change.step)
    return was_slow and bool(change.as_rise(change.worst) <= np.nanmax(change.last_two_weeks))


def is_bursts(change: Change) -> bool:
    """A rise that is a run of bursts, and no new level."""
    if change.side < 0 or change.days.by_difference:
        return False
    return (since := change.jitter_since) > 0.75 * JITTERY and since > 2 * change.jitter_before


def is_irregular(change: Change) -> bool:
    """Regular is to repeat from day to day or week to week: closely, or loosely but smoothly."""
    days = change.days
    if days.by_difference:
        return False
    stop = np.flatnonzero(np.isfinite(days.levels)).max(initial=0) + 1
    levels, scaled = (table.ravel()[:stop][-14 * 24 :] for table in (days.levels, days.scaled))
    misses = [np.abs(scaled[lag:] - scaled[:-lag])[-7 * 24 :] for lag in (24, 7 * 24)]
    misses = [np.sort(miss[np.isfinite(miss)]) for miss in misses if np.isfinite(miss).sum() >= 12]
    if any(miss[len(miss) * 9 // 10] < REPEATS for miss in misses):
        return False
    return bool(
        (misses and all(miss[len(miss) * 3 // 4] > LOOSELY_REPEATS for miss in misses))
        or np.nanmax(levels) > BURSTY * np.nanmean(np.abs(levels))
        or change.jitter_before > JITTERY
        or change.jitter_since > 0.75 * JITTERY
    )


EXCUSES = {
    Sign.HOLIDAY: is_holiday,
    Sign.FIRST_WEEKEND: is_first_weekend,
    Sign.MONTHLY: is_monthly,
    Sign.SEEN_OFTEN: is_seen_often,
    Sign.SEEN_LATELY: is_seen_lately,
    Sign.SLOW_AND_IN_RANGE: is_slow_and_in_range,
    Sign.BURSTS: is_bursts,
    Sign.IRREGULAR: is_irregular,
}
