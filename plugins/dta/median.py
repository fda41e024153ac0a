"""A causal median filter with an odd number of taps, each the mean of `block` samples."""

import cython
from cython import Py_ssize_t, bint, pointer
from cython.cimports.rrdwrap_plugins.dta.median import Median, taps_of
from cython.cimports.rrdwrap_plugins.shared.ranked import rank, replace
from cython.cimports.rrdwrap_plugins.shared.views import whole


def median_size(taps: cython.int) -> Py_ssize_t:
    return cython.sizeof(Median) // 8 + 3 * taps


def filter_sample(
    m: pointer[Median], value: float, time: float, taps: cython.int, block: float
) -> bint:
    """Take a sample, and return whether `m.value` is the median of a full window."""
    m.since = m.since if m.pending > 0 else time
    m.pending += 1
    m.total += value
    if m.pending < block:
        return m.count == taps
    ring = taps_of(m)
    ranked = ring + 2 * taps
    slot = whole(m.slot)
    new, gone = m.total / block, ring[slot]
    ring[slot], ring[taps + slot] = new, m.since
    m.slot = slot + 1 if slot + 1 < taps else 0
    m.count = min(m.count + 1, taps)
    m.pending = m.total = 0
    replace(ranked, rank(ranked, taps, gone), rank(ranked, taps, new), new)
    m.value = ranked[taps // 2]
    return m.count == taps


def crossed_at(m: pointer[Median], taps: cython.int, limit: float, side: float) -> float:
    """The time from which the most taps, net, are beyond the limit on this side."""
    ring = taps_of(m)
    slot = whole(m.slot)
    lead, best, time = 0.0, -2.0, 0.0
    for _ in range(taps):
        slot = slot - 1 if slot > 0 else taps - 1
        lead += 1 if side * (ring[slot] - limit) >= 0 else -1
        if lead > best:
            best, time = lead, ring[taps + slot]
    return time
