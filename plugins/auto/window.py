"""Short memories of the latest samples: the median filter, and the search for a change's start."""

import cython
from cython import p_double, pointer
from cython.cimports.libc.math import isnan
from cython.cimports.rrdwrap_plugins.auto.window import TRAIL_ROOM, Trail, Window
from cython.cimports.rrdwrap_plugins.shared.views import whole


def clip(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)


def median(values: p_double, count: cython.int) -> float:
    """Sort one or more values in place, and return the middle."""
    for i in range(1, count):
        value = values[i]
        place = i
        while place > 0 and values[place - 1] > value:
            values[place] = values[place - 1]
            place -= 1
        values[place] = value
    return (values[(count - 1) // 2] + values[count // 2]) / 2


def slide(window: pointer[Window], value: float, size: cython.int) -> None:
    """Add a sample, in place of the oldest once there are `size`."""
    count = whole(window.count)
    oldest = whole(window.next)
    place: cython.int = 0
    if count < size:
        place = count
        count += 1
    else:
        while place < count - 1 and window.ordered[place] != window.arrived[oldest]:
            place += 1
    while place > 0 and window.ordered[place - 1] > value:
        window.ordered[place] = window.ordered[place - 1]
        place -= 1
    while place < count - 1 and window.ordered[place + 1] < value:
        window.ordered[place] = window.ordered[place + 1]
        place += 1
    window.ordered[place] = value
    window.arrived[oldest] = value
    window.count = count
    window.next = (oldest + 1) % size


def window_median(window: pointer[Window]) -> float:
    count = whole(window.count)
    return (window.ordered[(count - 1) // 2] + window.ordered[count // 2]) / 2


def window_mean(window: pointer[Window]) -> float:
    total = 0.0
    for i in range(whole(window.count)):
        total += window.ordered[i]
    return total / window.count


def extend(trail: pointer[Trail], deviation: float) -> None:
    trail.deviations[whole(trail.count) % TRAIL_ROOM] = deviation
    trail.count += 1


def jump_at(trail: pointer[Trail], age: cython.int) -> float:
    """The change from the last known sample before the one of this age, to the one after it."""
    newest = whole(trail.count) - 1
    after = trail.deviations[(newest - max(age - 1, 0)) % TRAIL_ROOM]
    if isnan(after):
        after = trail.deviations[(newest - age) % TRAIL_ROOM]
    for older in range(age + 1, min(newest + 1, TRAIL_ROOM)):
        if not isnan(trail.deviations[(newest - older) % TRAIL_ROOM]):
            return after - trail.deviations[(newest - older) % TRAIL_ROOM]
    return 0


def look_back(trail: pointer[Trail], before: float, after: float, most: float) -> cython.int:
    """How many samples ago, up to `most`, the deviation most likely went from `before` to `after`.

    Each sample votes for the level that it is nearer to, and no outlier gets more than one vote.
    """
    newest = whole(trail.count) - 1
    votes = 0.0
    best = 0.0
    onset: cython.int = 0
    for age in range(whole(min(most + 1, trail.count, TRAIL_ROOM))):
        deviation: float = trail.deviations[(newest - age) % TRAIL_ROOM]
        if not isnan(deviation):
            votes += clip((deviation - before) / (after - before), 0, 1) - 0.5
            if votes > best:
                best, onset = votes, age
    return onset
