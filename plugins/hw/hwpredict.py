"""RRDtool's additive Holt-Winters, step for step: HWPREDICT, DEVPREDICT and FAILURES."""

from typing import Any

import cython
from cython import Py_ssize_t, bint, cfunc, declare, double, longlong, pointer, void
from cython.cimports.libc.math import fabs, isnan
from cython.cimports.rrdwrap.columns import Scores
from cython.cimports.rrdwrap_plugins.hw.hwpredict_state import Head, Slot, head_of, slots_of
from cython.cimports.rrdwrap_plugins.shared.views import numbers, sample_rows, score_rows, whole


@cython.final
@cython.cclass
class RrdtoolLoop:
    size = declare(Py_ssize_t, visibility="readonly")
    step: float
    period: longlong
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

    def advance(self, state: double[::1], given: double[:, ::1], blank: double[:, ::1]) -> None:
        samples, scores = sample_rows(given), score_rows(blank)
        h = head_of(numbers(state))
        for i in range(len(given)):
            value, out = samples[i].value, scores + i
            h.time = samples[i].time
            slot = self.slot(h, h.time)
            self.predict(h, slot, h.missed + 1, out)
            if slot.visits == 2:
                if value > out.upper or value < out.lower:
                    h.side = 1 if value > out.upper else -1
                self.count(h, not out.lower <= value <= out.upper, out)
            else:
                self.count(h, False, out)
            if isnan(value):
                h.missed += slot.visits > 0
            elif slot.visits == 0:
                if not h.started:
                    h.started, h.level = 1, value
                slot.visits, slot.seasonal = 1, value - h.level
            else:
                self.learn(h, slot, value, out.expected)

    @cfunc
    def slot(self, h: pointer[Head], time: float) -> pointer[Slot]:
        index = whole(time / self.step) % self.period
        return slots_of(h) + index + (self.period if index < 0 else 0)

    @cfunc
    def predict(
        self, h: pointer[Head], slot: pointer[Slot], ahead: float, out: pointer[Scores]
    ) -> void:
        if slot.visits > 0:
            out.expected = h.level + h.slope * ahead + slot.seasonal
        if slot.visits > 1:
            out.lower = out.expected - self.width * slot.deviation
            out.upper = out.expected + self.width * slot.deviation

    @cfunc
    def count(self, h: pointer[Head], violation: bint, out: pointer[Scores]) -> void:
        bits = whole(h.violations) << 1 | violation
        h.count += violation - (bits >> self.window)
        h.violations = bits = bits & ((1 << self.window) - 1)
        if not isnan(out.upper):
            out.score = h.count / self.needed
        if h.count < self.needed:
            h.flag = 0
        elif h.flag == 0:
            h.flag = 1 if h.side > 0 else -1
            while bits > 1:
                bits >>= 1
                out.onset += 1
        out.flag = h.flag

    @cfunc
    def learn(self, h: pointer[Head], slot: pointer[Slot], value: float, expected: float) -> void:
        before = h.level
        projected = before + h.slope * (h.missed + 1)
        h.level = self.alpha * (value - slot.seasonal) + (1 - self.alpha) * projected
        h.slope = self.beta * (h.level - before) + (1 - self.beta) * h.slope
        h.missed = 0
        slot.seasonal = self.gamma * (value - h.level) + (1 - self.gamma) * slot.seasonal
        gain = self.gamma if slot.visits == 2 else 1.0
        slot.deviation = gain * fabs(value - expected) + (1 - gain) * slot.deviation
        slot.visits = 2

    def forecast(self, state: double[::1], given: double[:, ::1], blank: double[:, ::1]) -> None:
        samples, scores = sample_rows(given), score_rows(blank)
        h = head_of(numbers(state))
        for i in range(len(given)):
            time = samples[i].time
            ahead = h.missed + (time - h.time) / self.step
            self.predict(h, self.slot(h, time), ahead, scores + i)

    def evidence(self, state: double[::1]) -> Any:
        h = head_of(numbers(state))
        return {"level": h.level, "slope": h.slope, "violations": h.count} if h.started else {}
