"""Plateau's history and trigger buffers, over samples or over a forecast's residuals."""

from typing import Any

import cython
from cython import Py_ssize_t, bint, cfunc, declare, p_double, pointer, void
from cython.cimports.libc.math import fabs, sqrt
from cython.cimports.rrdwrap.columns import Sample, Scores
from cython.cimports.rrdwrap_plugins.plateau.state import Head, head_of
from cython.cimports.rrdwrap_plugins.shared import sliding
from cython.cimports.rrdwrap_plugins.shared.episode import BECAME_NORMAL, begin, follow, spans_rows
from cython.cimports.rrdwrap_plugins.shared.noise import bounded, sigmas
from cython.cimports.rrdwrap_plugins.shared.rule import Rule
from cython.cimports.rrdwrap_plugins.shared.sliding import learn_floor, least_noise, prime, remember
from cython.cimports.rrdwrap_plugins.shared.views import whole

HEAD_SIZE = declare(Py_ssize_t, cython.sizeof(Head) // 8)


@cython.final
@cython.cclass
class PlateauLoop(Rule):
    slots: float
    block: float
    length: float
    sensitivity: float
    threshold: float
    statistical_limit: float
    ignored_side: float
    production: bint
    keeps_events: bint

    def __init__(self, plateau: Any, block: int, keeps_events: bool = True) -> None:
        """The history holds means of `block` samples, and may keep an event's trigger buffer."""
        super().__init__(plateau)
        if not plateau.adopt_after:
            self.patience.adopt_after = plateau.history_rows
        self.keeps_events = keeps_events
        self.slots, self.block = round(plateau.history_rows / block), block
        self.length = plateau.rows(plateau.trigger, 2)
        self.sensitivity, self.threshold = plateau.sensitivity, plateau.threshold
        self.statistical_limit = plateau.statistical_limit
        self.ignored_side = {"both": 0, "drop": 1, "rise": -1}[plateau.direction]
        self.production = plateau.variant == "slac2008"
        self.size = HEAD_SIZE + int(self.slots + self.length)

    @cfunc
    @cython.inline
    def preview(self, own: p_double, sample: pointer[Sample]) -> void:
        if sample.span > 0:
            floor = head_of(own).floor
            learn_floor(floor, bounded(sample.value), sample.span, self.slots * self.block)

    @cfunc
    def judge(
        self, own: p_double, sample: pointer[Sample], forecast: float, out: pointer[Scores]
    ) -> void:
        h = head_of(own)
        value = bounded(sample.value) - forecast
        side = band = 0.0
        scoring: bint = h.history.count == self.slots
        if scoring:
            expected = forecast + h.history.mean
            sd = max(h.history.sd, least_noise(h.floor, expected, 1))
            band = self.sensitivity * sd
            out.expected, out.lower, out.upper = expected, expected - band, expected + band
            if h.episode.flag != 0:
                self.hold(h, sample, forecast, band, out)
                return
            if 0 < sample.span < 0.7 * h.floor.span:  # coarser rows met a narrower band
                h.count = h.total = 0
            shift = value - h.history.mean
            if fabs(shift) > band and sample.span > 0:
                side = 1.0 if shift > 0 else -1.0
        if side != 0 and side != self.ignored_side:
            self.trigger(h, sample, forecast, side, band, out)
        else:
            self.accept(h, value)
        if scoring and h.count == 0:
            out.score = 0
        elif scoring and h.episode.flag == 0:
            size = min(self.excess(h, self.trigger_shift(h), band), 0.999)
            out.score = size * h.count / self.length
        PlateauLoop.preview(self, own, sample)  # named in full, so that it is inlined

    @cfunc
    @cython.inline
    def accept(self, h: pointer[Head], value: float) -> void:
        """An ordinary sample joins the history, and displaces the oldest trigger."""
        remember(h.history, value, self.slots, self.block)
        h.discarded = max(h.discarded - 1, 0.0)
        if h.count > 0:
            self.displace(h, self.production)

    @cfunc
    def trigger(
        self,
        h: pointer[Head],
        sample: pointer[Sample],
        forecast: float,
        side: float,
        band: float,
        out: pointer[Scores],
    ) -> void:
        value = bounded(sample.value) - forecast
        if h.count > 0 and side != h.side:
            if h.count > 1:
                self.accept(h, value)
                return
            self.displace(h, self.production)
        # A little noise just before a large step is not its beginning.
        noise: bint = h.count < 4 and fabs(value - h.history.mean) > 2.5 * fabs(
            self.trigger_shift(h)
        )
        if h.count == 0 or noise:
            h.side, h.since = side, sample.time
        self.cell(h, h.count)[0] = value
        h.count += 1
        h.total += value
        h.forecast += (forecast - h.forecast) / h.count
        if h.count < self.length:
            return
        shift, time = self.trigger_shift(h), sample.time
        spread = sqrt((h.history.sd**2 + self.trigger_sd(h) ** 2) / 2)
        large: bint = fabs(shift) > self.threshold * fabs(h.forecast + h.history.mean)
        if not large or fabs(shift) < self.statistical_limit * spread:
            h.discarded += self.length
            lasting: bint = h.discarded > self.patience.adopt_after
            while h.count > 0:
                self.displace(h, lasting or not self.production)
        elif not spans_rows((time - h.since) / self.patience.step + 1, sample.span):
            self.displace(h, False)
        else:
            begin(h.episode, self.patience, side, time, h.since, out)
            h.shift = h.recent = shift
            out.score = max(self.excess(h, shift, band), 1.0)
            out.level = out.expected + shift

    @cfunc
    def hold(
        self,
        h: pointer[Head],
        sample: pointer[Sample],
        forecast: float,
        band: float,
        out: pointer[Scores],
    ) -> void:
        """Follow an open event. Both buffers stay as they were when it opened."""
        e = h.episode
        if sample.span == 0:
            return
        value, time = bounded(sample.value) - forecast, sample.time
        shift = value - h.history.mean
        h.recent += (shift - h.recent) / max(self.length / 3, 1.0)
        out.score, out.level = self.excess(h, h.recent, band), out.expected + h.recent
        reach = max(band, self.threshold * fabs(out.expected))
        back: bint = e.flag * shift <= min(fabs(h.shift) / 2, reach)
        if follow(e, self.patience, sample, value, back, time, out) == BECAME_NORMAL:
            prime(h.history, e.mean, e.sd, self.slots)
            h.count = h.total = 0
        while e.flag == 0 and h.count > 0:
            self.displace(h, self.keeps_events)

    @cfunc
    def recentre(self, own: p_double) -> void:
        history = head_of(own).history
        prime(history, 0, history.sd, self.slots)

    @cfunc
    def restart_at(self, own: p_double, mean: float, sd: float) -> void:
        h = head_of(own)
        sliding.prime(h.history, mean, max(sd, h.history.sd), self.slots)
        h.count = h.total = 0

    @cfunc
    def displace(self, h: pointer[Head], to_history: bint) -> void:
        value = self.cell(h, 0)[0]
        h.oldest = h.oldest + 1 if h.oldest + 1 < self.length else 0
        h.count -= 1
        h.total = h.total - value if h.count > 0 else 0
        if to_history:
            remember(h.history, value, self.slots, self.block)

    @cfunc
    def cell(self, h: pointer[Head], index: float) -> p_double:
        """A place in the trigger buffer, counted from its oldest sample."""
        index += h.oldest - (self.length if index + h.oldest >= self.length else 0)
        return sliding.ring_of(h.history) + whole(self.slots + index)

    @cfunc
    def trigger_shift(self, h: pointer[Head]) -> float:
        return h.total / h.count - h.history.mean if h.count > 0 else 0.0

    @cfunc
    def trigger_sd(self, h: pointer[Head]) -> float:
        squares = 0.0
        for i in range(whole(h.count)):
            squares += (self.cell(h, i)[0] - h.total / h.count) ** 2
        return sqrt(squares / max(h.count - 1, 1.0))

    @cfunc
    def excess(self, h: pointer[Head], shift: float, band: float) -> float:
        """A shift over the least that makes an event."""
        if shift == 0:
            return 0
        return fabs(sigmas(shift, max(band, self.threshold * fabs(h.forecast + h.history.mean))))

    @cfunc
    def describe(self, own: p_double) -> Any:
        h = head_of(own)
        if h.history.count < self.slots:
            return {}
        found: dict[str, Any] = {"lastmean": h.forecast + h.history.mean, "laststdev": h.history.sd}
        if h.count > 0:
            found["trigmean"] = h.forecast + h.total / h.count
            found["trigstdev"] = self.trigger_sd(h)
        found["trigger_values"] = [h.forecast + self.cell(h, i)[0] for i in range(int(h.count))]
        return found
