"""What a series' own past says of a change: whether it is a record, a habit or a holiday."""

import calendar
import warnings
from datetime import UTC, date, datetime
from functools import cached_property

import numpy as np

from rrdwrap.columns import CLOCK, TIME, VALUE, Floats
from rrdwrap.events import Event
from rrdwrap.times import DAY, HOUR, WEEK
from rrdwrap.verdict.archives import Archives, local_offset
from rrdwrap.verdict.signs import Sign

WEEKS, FEWEST_WEEKS, MOST_WEEKS = 12, 6, 0.7
MONTH = 30.44 * DAY
LONG_RECORD = 6 * MONTH
# A series repeats if nine hours in ten are within this of a day or a week before, as a logarithm.
REPEATS = 0.33
# One that does not is still regular if its peaks are under so many times its mean, and it moves
# by less than this share of its mean from one sample to the next.
BURSTY, JITTERY = 4, 0.15
# A quiet day may fall to this share of the lowest hour of a weekend or a night.
QUIET_DAY = 0.4


class Precedent:
    """It reads only what came before the event's start, so later rows change nothing."""

    def __init__(self, archives: Archives, event: Event, step: int, by_difference: bool) -> None:
        self._archives, self._event, self._step = archives, event, step
        self._by_difference = by_difference
        self._side = 1 if event.kind == "rise" else -1
        self._until = event.start - step
        self._samples = archives.means(HOUR, self._until - WEEKS * WEEK, self._until)

    def signs(self, worst: float) -> Sign:
        """A worse level never has more excuses."""
        if not np.isfinite(self._samples[:, VALUE]).any() or self._event.baseline is None:
            return Sign.NONE
        with warnings.catch_warnings(action="ignore"):  # of hours that are all unknown
            found = {
                Sign.HOLIDAY: self._is_holiday(worst),
                Sign.FIRST_WEEKEND: self._is_first_weekend(worst),
                Sign.MONTHLY: self._is_monthly(worst, self._event.baseline),
                Sign.SEEN_OFTEN: self._is_seen_often(worst, self._event.baseline),
                Sign.IRREGULAR: self._is_irregular,
                Sign.RECORD: self._record_age(worst) >= LONG_RECORD,
            }
        return Sign(sum(sign for sign, holds in found.items() if holds))

    def record(self, worst: float) -> str:
        """A sentence if the level is the furthest out for a month or more, or else nothing."""
        months = int(self._record_age(worst) / MONTH)
        period = f"{months // 12} years" if months >= 24 else f"{months} months"
        word = "highest" if self._side > 0 else "lowest"
        return f"It is the {word} in {'a month' if months == 1 else period}." if months else ""

    @cached_property
    def _extremes(self) -> tuple[Floats, Floats]:
        return self._archives.extremes(self._side, self._until)

    def _record_age(self, worst: float) -> float:
        times, values = self._extremes
        reached = times[self._side * (values - worst) >= 0]
        return self._until - float(
            reached.max() if len(reached) else times.min(initial=self._until)
        )

    @cached_property
    def _today(self) -> int:
        """The local day on which it was detected, counted from 1970."""
        return (self._event.detected_at - 1 + local_offset(self._samples)) // DAY

    @cached_property
    def _days(self) -> Floats:
        """The hours' means, a row for each local day. The last is today."""
        days = np.full((WEEKS * 7 + 1) * 24, np.nan)
        hours = (self._samples[:, CLOCK] - 1) // HOUR - (self._today - WEEKS * 7) * 24
        days[hours[hours >= 0].astype(int)] = self._samples[hours >= 0, VALUE]
        return days.reshape(-1, 24)

    @cached_property
    def _weekends(self) -> np.ndarray:
        return (np.arange(self._today - WEEKS * 7, self._today + 1) + 3) % 7 >= 5

    @cached_property
    def _shapes(self) -> Floats:
        """The usual weekday, and the usual day of a weekend."""
        days, weekends = self._scaled(self._days[-29:-1]), self._weekends[-29:-1]
        return np.array([_medians(days[~weekends]), _medians(days[weekends])])

    @cached_property
    def _knee(self) -> float:
        """Ratios mean little below this size, or at all for a series that crosses zero."""
        values = self._samples[:, VALUE]
        share = 5 if np.nanmin(values) < 0 < np.nanmax(values) else 0.05
        return share * float(np.nanmean(np.abs(values))) or 1e-100

    def _scaled(self, levels: Floats | float) -> Floats:
        """On a scale where equal changes are equally far apart."""
        return np.asarray(levels if self._by_difference else np.arcsinh(levels / self._knee))

    def _is_holiday(self, worst: float) -> bool:
        """Where weekdays and weekends differ, today has been like a weekend from its start."""
        if self._weekends[-1] or self._by_difference or self._event.value is None:
            return False
        weekday, weekend = self._shapes
        today = self._scaled(self._days[-1])
        now = (self._event.detected_at - 1 + local_offset(self._samples)) % DAY // HOUR
        today[now] = self._scaled(self._event.value)
        gap = self._side * (weekend - weekday)
        telling = (gap > 0.3) & np.isfinite(today)
        is_like = (self._side * (today - weekday) > gap / 2)[telling]
        telling[now] &= self._side * (today - weekend)[now] < 0.2 + gap[now] / 2
        furthest = np.nanmax(self._side * weekend) - np.log(QUIET_DAY)
        return bool(
            telling[now] and is_like.mean() > 0.7 and self._side * self._scaled(worst) < furthest
        )

    def _is_first_weekend(self, worst: float) -> bool:
        """It may be quieter than any night, if the series has nights."""
        earlier = self._days[:-2][self._weekends[:-2]]
        if self._side > 0 or not self._weekends[-1] or np.isfinite(earlier).sum() > 12:
            return False
        weekday = self._shapes[0]
        night, peak = np.nanmin(weekday), np.nanmax(weekday)
        return bool(peak - night > 0.5 and self._scaled(worst) > night + np.log(QUIET_DAY))

    def _is_seen_often(self, worst: float, baseline: float) -> bool:
        """Whether most weeks had two hours as far from what is usual at its time."""
        departures = self._scaled(self._days) - self._shapes[self._weekends.astype(int)]
        hours = self._side * departures[:-1].reshape(WEEKS, -1)
        weeks = np.nanmax(np.minimum(hours[:, 1:], hours[:, :-1]), axis=1)
        weeks = weeks[np.isfinite(weeks)]
        size = self._side * (self._scaled(worst) - self._scaled(baseline))
        return len(weeks) >= FEWEST_WEEKS and bool(np.mean(weeks >= 0.8 * size) >= MOST_WEEKS)

    def _is_monthly(self, worst: float, baseline: float) -> bool:
        """Whether this date stood out from the weeks around it in most of the last months."""
        table = self._archives.means(DAY, int(self._until - 7 * MONTH), self._until)
        if len(table) < 60:
            return False
        days = np.pad(self._side * table[:, VALUE], 14, constant_values=np.nan)
        around = [days[lag : lag + len(table)] for lag in (0, 7, 21, 28)]
        excess = days[14:-14] - _medians(np.array(around))
        # It must be what three hours at this level would add to a day.
        least = max(4 * np.nanmedian(np.abs(excess)), abs(worst - baseline) / 8)
        today = datetime.fromtimestamp(self._today * DAY, UTC).date()
        moments = [self._event.detected_at - _days_since(today, back) * DAY for back in range(1, 7)]
        rows = [np.searchsorted(table[:, TIME], time) for time in moments if time > table[0, TIME]]
        known = excess[[row for row in rows if row < len(excess) and np.isfinite(excess[row])]]
        return len(known) >= 2 and bool(np.mean(known > least) >= 2 / 3)

    @cached_property
    def _is_irregular(self) -> bool:
        if self._by_difference:
            return False
        hours = self._days.ravel()
        hours = hours[: np.flatnonzero(np.isfinite(hours)).max(initial=0) + 1][-14 * 24 :]
        scaled = self._scaled(hours)
        misses = [np.abs(scaled[lag:] - scaled[:-lag])[-7 * 24 :] for lag in (24, 7 * 24)]
        if any(np.isfinite(m).sum() >= 24 and np.nanquantile(m, 0.9) < REPEATS for m in misses):
            return False
        fine = self._archives.means(self._step, self._until - 2 * DAY, self._until)[:, VALUE]
        jitter = np.nanmean(np.abs(np.diff(fine))) / np.nanmean(np.abs(fine))
        return bool(np.nanmax(hours) > BURSTY * np.nanmean(np.abs(hours)) or jitter > JITTERY)


def _medians(table: Floats) -> Floats:
    """Of each column's known values. NumPy's own takes twenty times as long."""
    ordered, known = np.sort(table, axis=0), np.isfinite(table).sum(axis=0)
    columns = np.arange(table.shape[1])
    return np.asarray((ordered[(known - 1) // 2, columns] + ordered[known // 2, columns]) / 2)


def _days_since(today: date, months: int) -> int:
    """Since the same date so many months before. A month's last day matches the other's."""
    year, month = divmod(today.year * 12 + today.month - 1 - months, 12)
    last = calendar.monthrange(year, month + 1)[1]
    is_last = today.day == calendar.monthrange(today.year, today.month)[1]
    return (today - date(year, month + 1, last if is_last else min(today.day, last))).days
