"""The troubles other than shifts that can be planted, each only where it would be news."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rrdwrap.columns import Floats
from rrdwrap.times import DAY, HOUR
from rrdwrap.watch.description import Description


class Site(NamedTuple):
    """The known values of the week before a trouble, and the samples that it is to replace."""

    week: Floats
    values: Floats
    step: int
    description: Description
    random: np.random.Generator


class Trouble(NamedTuple):
    """`plant` gives the event's kind and the new samples, or None if the series does not suit."""

    plant: Callable[[Site], tuple[str, Floats] | None]
    duration: int
    spacing: int = 3 * DAY
    is_slow: bool = False
    """A slow trouble has no end, so a series gets one, in its last days."""


def _is_never_idle(site: Site) -> bool:
    return bool(site.week.min() > 0.1 * site.week.mean() > 0)


def _outage(site: Site) -> tuple[str, Floats] | None:
    return ("drop", 0 * site.values) if _is_never_idle(site) else None


def _flapping(site: Site) -> tuple[str, Floats] | None:
    is_up = np.arange(len(site.values)) // 3 % 2
    return ("drop", is_up * site.values) if _is_never_idle(site) else None


def _surge(site: Site) -> tuple[str, Floats] | None:
    highest = site.week.max()
    return ("rise", site.values + 4 * highest) if site.week.min() >= 0 < highest else None


def _frozen(site: Site) -> tuple[str, Floats] | None:
    """A value that stands still also leaves the daily cycle, so any kind of event may tell."""
    always_moves = np.diff(site.week[-DAY // site.step :]).all()
    return ("", np.full_like(site.values, site.week[-1])) if always_moves else None


def _ceiling(site: Site) -> tuple[str, Floats] | None:
    """A full link is not perfectly flat, or it would be frozen."""
    limit = np.quantile(site.week, 2 / 3)
    if limit <= 0 or np.mean(site.values > 1.15 * limit) < 1 / 6:
        return None
    return "drop", np.minimum(site.values, site.random.normal(limit, limit / 400, len(site.values)))


def _creep(site: Site) -> tuple[str, Floats] | None:
    days = [np.mean(day) for day in np.array_split(site.week, 7)]
    is_steady = 0 < max(days) < 1.5 * min(days)
    return ("rise", site.values * np.geomspace(1, 3, len(site.values))) if is_steady else None


def _filling(site: Site) -> tuple[str, Floats] | None:
    quantity = site.description.quantity
    full = 0 if quantity.bad == "drop" else site.description.capacity
    if not quantity.fills or full is None or abs(full - site.week[-1]) <= 2 * np.ptp(site.week):
        return None
    filled = site.values + np.linspace(0, 1, len(site.values)) * (full - site.values)
    return "rise" if full else "drop", filled


TROUBLES = {
    "outage": Trouble(_outage, HOUR),
    "surge": Trouble(_surge, HOUR, spacing=15 * DAY),  # a second one soon after is no record
    "flapping": Trouble(_flapping, 3 * HOUR),
    "frozen": Trouble(_frozen, 6 * HOUR),
    "ceiling": Trouble(_ceiling, DAY, spacing=15 * DAY),  # or flat tops would be a habit
    "creep": Trouble(_creep, 6 * DAY, is_slow=True),
    "filling": Trouble(_filling, 3 * DAY, is_slow=True),
}
