"""Plateau's history and trigger buffers, over samples or over a forecast's residuals."""

from typing import Any

import cython
from cython.cimports.libc.math import fabs, sqrt
from cython.cimports.rrdwrap.columns import EXPECTED, LEVEL, LOWER, SCORE, SPAN, TIME, UPPER, VALUE
from cython.cimports.rrdwrap_plugins.loops.baseline import (
    Floor,
    History,
    learn_floor,
    least_noise,
    prime,
    remember,
)
from cython.cimports.rrdwrap_plugins.loops.episode import (
    BECAME_NORMAL,
    Episode,
    begin,
    follow,
    spans_rows,
)
from cython.cimports.rrdwrap_plugins.loops.rule import Rule
from cython.cimports.rrdwrap_plugins.loops.spread import bounded, sigmas

# The state is this head, the history's ring, and the trigger buffer's ring.
Head = cython.struct(
    episode=Episode,
    side=cython.double,  # of the samples in the trigger buffer
    count=cython.double,
    oldest=cython.double,
    total=cython.double,
    since=cython.double,  # when the present run of triggers began
    forecast=cython.double,  # averaged over that run
    shift=cython.double,  # of the open event
    recent=cython.double,  # the open event's latest samples, averaged
    discarded=cython.double,  # samples in full buffers that were no event, in a row
    floor=Floor,
    history=History,
)
HEAD_SIZE = cython.declare(cython.Py_ssize_t, cython.sizeof(Head) // 8)


@cython.final
@cython.cclass
class PlateauLoop(Rule):  # type: ignore[misc]
    slots: float
    block: float
    length: float
    sensitivity: float
    threshold: float
    statistical_limit: float
    ignored_side: float
    production: cython.bint
    keeps_events: cython.bint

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

    @cython.cfunc
    @cython.inline
    @cython.exceptval(check=False)
    def preview(self, own: cython.p_double, sample: cython.p_double) -> cython.void:
        if sample[SPAN] > 0:
            floor = cython.address(cython.cast(cython.pointer[Head], own).floor)
            learn_floor(floor, bounded(sample[VALUE]), sample[SPAN], self.slots * self.block)

    @cython.cfunc
    @cython.exceptval(check=False)
    def judge(
        self, own: cython.p_double, sample: cython.p_double, forecast: float, out: cython.p_double
    ) -> cython.void:
        h = cython.cast(cython.pointer[Head], own)
        value = bounded(sample[VALUE]) - forecast
        side = band = 0.0
        scoring: cython.bint = h.history.count == self.slots
        if scoring:
            expected = forecast + h.history.mean
            sd = max(h.history.sd, least_noise(cython.address(h.floor), expected, 1))
            band = self.sensitivity * sd
            out[EXPECTED], out[LOWER], out[UPPER] = expected, expected - band, expected + band
            if h.episode.flag != 0:
                self.hold(h, sample, forecast, band, out)
                return
            if 0 < sample[SPAN] < 0.7 * h.floor.span:  # coarser rows met a narrower band
                h.count = h.total = 0
            shift = value - h.history.mean
            if fabs(shift) > band and sample[SPAN] > 0:
                side = 1.0 if shift > 0 else -1.0
        if side != 0 and side != self.ignored_side:
            self.trigger(h, sample, forecast, side, band, out)
        else:
            self.accept(h, value)
        if scoring and h.count == 0:
            out[SCORE] = 0
        elif scoring and h.episode.flag == 0:
            size = min(self.excess(h, self.trigger_shift(h), band), 0.999)
            out[SCORE] = size * h.count / self.length
        PlateauLoop.preview(self, own, sample)  # named in full, so that it is inlined

    @cython.cfunc
    @cython.inline
    @cython.exceptval(check=False)
    def accept(self, h: cython.pointer[Head], value: float) -> cython.void:
        """An ordinary sample joins the history, and displaces the oldest trigger."""
        remember(cython.address(h.history), value, self.slots, self.block)
        h.discarded = max(h.discarded - 1, 0.0)
        if h.count > 0:
            self.displace(h, self.production)

    @cython.cfunc
    @cython.exceptval(check=False)
    def trigger(
        self,
        h: cython.pointer[Head],
        sample: cython.p_double,
        forecast: float,
        side: float,
        band: float,
        out: cython.p_double,
    ) -> cython.void:
        value = bounded(sample[VALUE]) - forecast
        if h.count > 0 and side != h.side:
            if h.count > 1:
                self.accept(h, value)
                return
            self.displace(h, self.production)
        # A little noise just before a large step is not its beginning.
        noise: cython.bint = h.count < 4 and fabs(value - h.history.mean) > 2.5 * fabs(
            self.trigger_shift(h)
        )
        if h.count == 0 or noise:
            h.side, h.since = side, sample[TIME]
        self.cell(h, h.count)[0] = value
        h.count += 1
        h.total += value
        h.forecast += (forecast - h.forecast) / h.count
        if h.count < self.length:
            return
        shift, time, patience = self.trigger_shift(h), sample[TIME], cython.address(self.patience)
        spread = sqrt((h.history.sd**2 + self.trigger_sd(h) ** 2) / 2)
        large: cython.bint = fabs(shift) > self.threshold * fabs(h.forecast + h.history.mean)
        if not large or fabs(shift) < self.statistical_limit * spread:
            h.discarded += self.length
            lasting: cython.bint = h.discarded > self.patience.adopt_after
            while h.count > 0:
                self.displace(h, lasting or not self.production)
        elif not spans_rows((time - h.since) / patience.step + 1, sample[SPAN]):
            self.displace(h, False)
        else:
            begin(cython.address(h.episode), patience, side, time, h.since, out)
            h.shift = h.recent = shift
            out[SCORE] = max(self.excess(h, shift, band), 1.0)
            out[LEVEL] = out[EXPECTED] + shift

    @cython.cfunc
    @cython.exceptval(check=False)
    def hold(
        self,
        h: cython.pointer[Head],
        sample: cython.p_double,
        forecast: float,
        band: float,
        out: cython.p_double,
    ) -> cython.void:
        """Follow an open event. Both buffers stay as they were when it opened."""
        e = cython.address(h.episode)
        if sample[SPAN] == 0:
            return
        value, time = bounded(sample[VALUE]) - forecast, sample[TIME]
        shift = value - h.history.mean
        h.recent += (shift - h.recent) / max(self.length / 3, 1.0)
        out[SCORE], out[LEVEL] = self.excess(h, h.recent, band), out[EXPECTED] + h.recent
        reach = max(band, self.threshold * fabs(out[EXPECTED]))
        back: cython.bint = e.flag * shift <= min(fabs(h.shift) / 2, reach)
        if (
            follow(e, cython.address(self.patience), sample, value, back, time, out)
            == BECAME_NORMAL
        ):
            prime(cython.address(h.history), e.mean, e.sd, self.slots)
            h.count = h.total = 0
        while e.flag == 0 and h.count > 0:
            self.displace(h, self.keeps_events)

    @cython.cfunc
    @cython.exceptval(check=False)
    def recentre(self, own: cython.p_double) -> cython.void:
        history = cython.address(cython.cast(cython.pointer[Head], own).history)
        prime(history, 0, history.sd, self.slots)

    @cython.cfunc
    @cython.exceptval(check=False)
    def displace(self, h: cython.pointer[Head], to_history: cython.bint) -> cython.void:
        value = self.cell(h, 0)[0]
        h.oldest = h.oldest + 1 if h.oldest + 1 < self.length else 0
        h.count -= 1
        h.total = h.total - value if h.count > 0 else 0
        if to_history:
            remember(cython.address(h.history), value, self.slots, self.block)

    @cython.cfunc
    @cython.exceptval(check=False)
    def cell(self, h: cython.pointer[Head], index: float) -> cython.p_double:
        """A place in the trigger buffer, counted from its oldest sample."""
        index += h.oldest - (self.length if index + h.oldest >= self.length else 0)
        return cython.cast(cython.p_double, h + 1) + cython.cast(cython.int, self.slots + index)

    @cython.cfunc
    @cython.exceptval(check=False)
    def trigger_shift(self, h: cython.pointer[Head]) -> float:
        return h.total / h.count - h.history.mean if h.count > 0 else 0.0

    @cython.cfunc
    @cython.exceptval(check=False)
    def trigger_sd(self, h: cython.pointer[Head]) -> float:
        squares = 0.0
        for i in range(cython.cast(cython.int, h.count)):
            squares += (self.cell(h, i)[0] - h.total / h.count) ** 2
        return sqrt(squares / max(h.count - 1, 1.0))

    @cython.cfunc
    @cython.exceptval(check=False)
    def excess(self, h: cython.pointer[Head], shift: float, band: float) -> float:
        """A shift over the least that makes an event."""
        if shift == 0:
            return 0
        return fabs(sigmas(shift, max(band, self.threshold * fabs(h.forecast + h.history.mean))))

    @cython.cfunc
    def describe(self, own: cython.p_double) -> dict:  # type: ignore[type-arg]
        h = cython.cast(cython.pointer[Head], own)
        if h.history.count < self.slots:
            return {}
        found: dict[str, Any] = {"lastmean": h.forecast + h.history.mean, "laststdev": h.history.sd}
        if h.count > 0:
            found["trigmean"] = h.forecast + h.total / h.count
            found["trigstdev"] = self.trigger_sd(h)
        found["trigger_values"] = [h.forecast + self.cell(h, i)[0] for i in range(int(h.count))]
        return found
