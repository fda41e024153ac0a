"""A causal median filter with an odd number of taps, each the mean of `block` samples."""

import cython
from cython.cimports.rrdwrap_plugins.loops.dta_median import Median
from cython.cimports.rrdwrap_plugins.loops.ranked import rank, replace


@cython.cfunc
@cython.exceptval(check=False)
def median_size(taps: cython.int) -> cython.Py_ssize_t:
    return cython.sizeof(Median) // 8 + 3 * taps


@cython.cfunc
@cython.exceptval(check=False)
def filter_sample(
    m: cython.pointer[Median], value: float, time: float, taps: cython.int, block: float
) -> cython.bint:
    """Take a sample, and return whether `m.value` is the median of a full window."""
    m.since = m.since if m.pending > 0 else time
    m.pending += 1
    m.total += value
    if m.pending < block:
        return m.count == taps
    ring = cython.cast(cython.p_double, m + 1)
    ranked = ring + 2 * taps
    slot = cython.cast(cython.int, m.slot)
    new, gone = m.total / block, ring[slot]
    ring[slot], ring[taps + slot] = new, m.since
    m.slot = slot + 1 if slot + 1 < taps else 0
    m.count = min(m.count + 1, taps)
    m.pending = m.total = 0
    replace(ranked, rank(ranked, taps, gone), rank(ranked, taps, new), new)
    m.value = ranked[taps // 2]
    return m.count == taps


@cython.cfunc
@cython.exceptval(check=False)
def crossed_at(m: cython.pointer[Median], taps: cython.int, limit: float, side: float) -> float:
    """The time from which the most taps, net, are beyond the limit on this side."""
    ring = cython.cast(cython.p_double, m + 1)
    slot = cython.cast(cython.int, m.slot)
    lead, best, time = 0.0, -2.0, 0.0
    for _ in range(taps):
        slot = slot - 1 if slot > 0 else taps - 1
        lead += 1 if side * (ring[slot] - limit) >= 0 else -1
        if lead > best:
            best, time = lead, ring[taps + slot]
    return time
