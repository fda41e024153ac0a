"""Two adjacent windows, each kept both in order of arrival and sorted."""

from typing import Any

import cython
from cython import Py_ssize_t, cfunc, declare, p_double, pointer, void
from cython.cimports.libc.string import memcpy
from cython.cimports.rrdwrap.columns import Sample
from cython.cimports.rrdwrap_plugins.ks.state import Head, head_of
from cython.cimports.rrdwrap_plugins.shared.filtered import SEED_SAMPLES, FilteredRule, Shared
from cython.cimports.rrdwrap_plugins.shared.ranked import rank, replace
from cython.cimports.rrdwrap_plugins.shared.views import whole

HEAD_SIZE = declare(Py_ssize_t, cython.sizeof(Head) // 8)
BLOCK = declare(Py_ssize_t, 4)


@cfunc
@cython.inline
def widest_lead(a: p_double, b: p_double, length: Py_ssize_t, lead: Py_ssize_t) -> Py_ssize_t:
    """The most by which one sorted window's count below any value exceeds the other's.

    It exceeds `lead`, a lower bound, just when some a[i + lead] < b[i], or the reverse.
    """
    i: Py_ssize_t = 0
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
class KsLoop(FilteredRule):
    length: Py_ssize_t
    stride: float
    threshold: float

    def __init__(self, detector: Any, length: int, stride: int) -> None:
        super().__init__(detector, HEAD_SIZE + 4 * length, 2 * length * stride + 8)
        self.length, self.stride, self.threshold = length, stride, detector.threshold

    @cfunc
    def score(self, s: pointer[Shared], own: p_double, sample: pointer[Sample]) -> float:
        head = head_of(own)
        length = self.length
        older_ring = own + HEAD_SIZE
        older = older_ring + length
        newer_ring = older + length
        newer = newer_ring + length
        head.skipped += 1
        if head.skipped >= self.stride:
            slot = whole(head.slot)
            new, passed, gone = sample.value, newer_ring[slot], older_ring[slot]
            # Searching before anything moves lets the processor overlap the four searches.
            new_at, passed_from = rank(newer, length, new), rank(newer, length, passed)
            passed_to, gone_from = rank(older, length, passed), rank(older, length, gone)
            newer_ring[slot] = new
            replace(newer, passed_from, new_at, new)
            if s.episode.flag == 0:  # an event is judged against the window from before it
                older_ring[slot] = passed
                replace(older, gone_from, passed_to, passed)
            # Each replacement moves the statistic by one sample at most.
            least = max(whole(head.lead) - 2, 0)
            head.lead = widest_lead(older, newer, length, least)
            head.slot = slot + 1 if slot + 1 < length else 0
            head.skipped = 0
        s.expected = older[(length - 1) // 2] / 2 + older[length // 2] / 2
        return head.lead / length / self.threshold

    @cfunc
    def restart(self, s: pointer[Shared], own: p_double) -> void:
        older = own + HEAD_SIZE
        if s.seen <= SEED_SAMPLES:
            for i in range(4 * self.length):
                older[i] = s.mean
        memcpy(older, older + 2 * self.length, 16 * self.length)
        head_of(own).lead = 0

    @cfunc
    def resume(self, s: pointer[Shared], own: p_double) -> void:
        older = own + HEAD_SIZE
        memcpy(older + 2 * self.length, older, 16 * self.length)
        head_of(own).lead = 0

    @cfunc
    def explain(self, s: pointer[Shared], own: p_double) -> Any:
        newer = own + HEAD_SIZE + 3 * self.length
        return {
            "distance": head_of(own).lead / self.length,
            "threshold": self.threshold,
            "window_samples": float(self.length),
            "recent_median": newer[(self.length - 1) // 2] / 2 + newer[self.length // 2] / 2,
        }
