"""RRDtool's additive Holt-Winters, step for step: HWPREDICT, DEVPREDICT and FAILURES."""

from typing import Any

import cython
from cython.cimports.libc.math import fabs, isnan
from cython.cimports.rrdwrap.columns import EXPECTED, FLAG, LOWER, ONSET, SCORE, TIME, UPPER, VALUE

# The state is this head, then a slot for each step of the period.
Head = cython.struct(
    started=cython.double,
    time=cython.double,  # of the last sample
    level=cython.double,
    slope=cython.double,
    missed=cython.double,  # unknown samples since the last known one
    violations=cython.double,  # one bit a step, the newest lowest
    count=cython.double,  # of those bits that are set
    side=cython.double,  # of the last known violation
    flag=cython.double,
)
Slot = cython.struct(visits=cython.double, seasonal=cython.double, deviation=cython.double)


@cython.final
@cython.cclass
class RrdtoolLoop:
    size = cython.declare(cython.Py_ssize_t, visibility="readonly")
    step: float
    period: cython.longlong
    alpha: float
    beta: float
    gamma: float
    width: float
    window: cython.int
    needed: float

    def __init__(self, hw: Any) -> None:
        self.step, self.period = hw.step, hw.rows(hw.period)
        self.alpha = 0.1 if hw.alpha is None else hw.alpha
        self.beta = 0.0035 if hw.beta is None else hw.beta
        self.gamma = self.alpha if hw.gamma is None else hw.gamma
        self.width, self.window, self.needed = hw.rule_width, hw.window_length, hw.failure_threshold
        self.size = (cython.sizeof(Head) + self.period * cython.sizeof(Slot)) // 8

    def advance(
        self,
        state: cython.double[::1],
        samples: cython.double[:, ::1],
        scores: cython.double[:, ::1],
    ) -> None:
        h = cython.cast(cython.pointer[Head], cython.address(state[0]))
        for i in range(samples.shape[0]):
            value, out = samples[i, VALUE], cython.address(scores[i, 0])
            h.time = samples[i, TIME]
            slot = self.slot(h, h.time)
            self.predict(h, slot, h.missed + 1, out)
            if slot.visits == 2:
                if value > out[UPPER] or value < out[LOWER]:
                    h.side = 1 if value > out[UPPER] else -1
                self.count(h, not out[LOWER] <= value <= out[UPPER], out)
            else:
                self.count(h, False, out)
            if isnan(value):
                h.missed += slot.visits > 0
            elif slot.visits == 0:
                if not h.started:
                    h.started, h.level = 1, value
                slot.visits, slot.seasonal = 1, value - h.level
            else:
                self.learn(h, slot, value, out[EXPECTED])

    @cython.cfunc
    @cython.exceptval(check=False)
    def slot(self, h: cython.pointer[Head], time: float) -> cython.pointer[Slot]:
        index = cython.cast(cython.longlong, time / self.step) % self.period
        return cython.cast(cython.pointer[Slot], h + 1) + index + (self.period if index < 0 else 0)

    @cython.cfunc
    @cython.exceptval(check=False)
    def predict(
        self,
        h: cython.pointer[Head],
        slot: cython.pointer[Slot],
        ahead: float,
        out: cython.p_double,
    ) -> cython.void:
        if slot.visits > 0:
            out[EXPECTED] = h.level + h.slope * ahead + slot.seasonal
        if slot.visits > 1:
            out[LOWER] = out[EXPECTED] - self.width * slot.deviation
            out[UPPER] = out[EXPECTED] + self.width * slot.deviation

    @cython.cfunc
    @cython.exceptval(check=False)
    def count(
        self, h: cython.pointer[Head], violation: cython.bint, out: cython.p_double
    ) -> cython.void:
        bits = cython.cast(cython.int, h.violations) << 1 | violation
        h.count += violation - (bits >> self.window)
        h.violations = bits = bits & ((1 << self.window) - 1)
        if not isnan(out[UPPER]):
            out[SCORE] = h.count / self.needed
        if h.count < self.needed:
            h.flag = 0
        elif h.flag == 0:
            h.flag = 1 if h.side > 0 else -1
            while bits > 1:
                bits >>= 1
                out[ONSET] += 1
        out[FLAG] = h.flag

    @cython.cfunc
    @cython.exceptval(check=False)
    def learn(
        self, h: cython.pointer[Head], slot: cython.pointer[Slot], value: float, expected: float
    ) -> cython.void:
        before = h.level
        projected = before + h.slope * (h.missed + 1)
        h.level = self.alpha * (value - slot.seasonal) + (1 - self.alpha) * projected
        h.slope = self.beta * (h.level - before) + (1 - self.beta) * h.slope
        h.missed = 0
        slot.seasonal = self.gamma * (value - h.level) + (1 - self.gamma) * slot.seasonal
        gain = self.gamma if slot.visits == 2 else 1.0
        slot.deviation = gain * fabs(value - expected) + (1 - gain) * slot.deviation
        slot.visits = 2

    def forecast(
        self,
        state: cython.double[::1],
        samples: cython.double[:, ::1],
        scores: cython.double[:, ::1],
    ) -> None:
        h = cython.cast(cython.pointer[Head], cython.address(state[0]))
        for i in range(samples.shape[0]):
            time = samples[i, TIME]
            ahead = h.missed + (time - h.time) / self.step
            self.predict(h, self.slot(h, time), ahead, cython.address(scores[i, 0]))

    def evidence(self, state: cython.double[::1]) -> Any:
        h = cython.cast(cython.pointer[Head], cython.address(state[0]))
        return {"level": h.level, "slope": h.slope, "violations": h.count} if h.started else {}
