"""Two adjacent windows, each kept both in order of arrival and sorted."""

from typing import Any

import cython
from cython.cimports.libc.string import memcpy
from cython.cimports.rrdwrap.columns import VALUE
from cython.cimports.rrdwrap_plugins.loops.filtered import SEED_SAMPLES, FilteredRule, Shared
from cython.cimports.rrdwrap_plugins.loops.ranked import rank, replace

# The state is this head, then for the older and the newer window a ring and its sorted copy.
Head = cython.struct(
    slot=cython.double,  # of the rings' oldest sample
    skipped=cython.double,  # samples since the last that was taken
    lead=cython.double,  # the statistic times the window's length
)
HEAD_SIZE = cython.declare(cython.Py_ssize_t, cython.sizeof(Head) // 8)
BLOCK = cython.declare(cython.Py_ssize_t, 4)


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def widest_lead(
    a: cython.p_double, b: cython.p_double, length: cython.Py_ssize_t, lead: cython.Py_ssize_t
) -> cython.Py_ssize_t:
    """The most by which one sorted window's count below any value exceeds the other's.

    It exceeds `lead`, a lower bound, just when some a[i + lead] < b[i], or the reverse.
    """
    i: cython.Py_ssize_t = 0
    while i + lead < length:
        last = min(i + BLOCK, length) - 1
        # Sorted order lets one comparison clear a whole block.
        if not (a[i + lead] < b[last]) | (b[i + lead] < a[last]):
            i += BLOCK
            continue
        while i <= last and i + lead < length:
            if a[i + lead] < b[i] or b[i + lead] < a[i]:
                lead += 1
            else:
                i += 1
    return lead


@cython.cclass
class KsLoop(FilteredRule):  # type: ignore[misc]
    length: cython.Py_ssize_t
    stride: float
    threshold: float

    def __init__(self, detector: Any, length: int, stride: int) -> None:
        super().__init__(detector, HEAD_SIZE + 4 * length, 2 * length * stride + 8)
        self.length, self.stride, self.threshold = length, stride, detector.threshold

    @cython.cfunc
    @cython.exceptval(check=False)
    def score(
        self, s: cython.pointer[Shared], own: cython.p_double, sample: cython.p_double
    ) -> float:
        head = cython.cast(cython.pointer[Head], own)
        length = self.length
        older_ring = own + HEAD_SIZE
        older = older_ring + length
        newer_ring = older + length
        newer = newer_ring + length
        head.skipped += 1
        if head.skipped >= self.stride:
            slot = cython.cast(cython.Py_ssize_t, head.slot)
            new, passed, gone = sample[VALUE], newer_ring[slot], older_ring[slot]
            # Searching before anything moves lets the processor overlap the four searches.
            new_at, passed_from = rank(newer, length, new), rank(newer, length, passed)
            passed_to, gone_from = rank(older, length, passed), rank(older, length, gone)
            newer_ring[slot] = new
            replace(newer, passed_from, new_at, new)
            if s.episode.flag == 0:  # an event is judged against the window from before it
                older_ring[slot] = passed
                replace(older, gone_from, passed_to, passed)
            # Each replacement moves the statistic by one sample at most.
            least = max(cython.cast(cython.Py_ssize_t, head.lead) - 2, 0)
            head.lead = widest_lead(older, newer, length, least)
            head.slot = slot + 1 if slot + 1 < length else 0
            head.skipped = 0
        s.expected = older[(length - 1) // 2] / 2 + older[length // 2] / 2
        return head.lead / length / self.threshold

    @cython.cfunc
    @cython.exceptval(check=False)
    def restart(self, s: cython.pointer[Shared], own: cython.p_double) -> cython.void:
        older = own + HEAD_SIZE
        if s.seen <= SEED_SAMPLES:
            for i in range(4 * self.length):
                older[i] = s.mean
        memcpy(older, older + 2 * self.length, 16 * self.length)
        cython.cast(cython.pointer[Head], own).lead = 0

    @cython.cfunc
    @cython.exceptval(check=False)
    def resume(self, s: cython.pointer[Shared], own: cython.p_double) -> cython.void:
        older = own + HEAD_SIZE
        memcpy(older + 2 * self.length, older, 16 * self.length)
        cython.cast(cython.pointer[Head], own).lead = 0

    @cython.cfunc
    def explain(self, s: cython.pointer[Shared], own: cython.p_double) -> dict:  # type: ignore[type-arg]
        newer = own + HEAD_SIZE + 3 * self.length
        return {
            "distance": cython.cast(cython.pointer[Head], own).lead / self.length,
            "threshold": self.threshold,
            "window_samples": float(self.length),
            "recent_median": newer[(self.length - 1) // 2] / 2 + newer[self.length // 2] / 2,
        }
