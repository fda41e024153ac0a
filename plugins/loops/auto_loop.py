"""Runs the chosen test over a table of samples, and puts its state into words."""

from typing import Any

import cython
from cython.cimports.rrdwrap_plugins.loops.auto_brief import Brief, judge_brief
from cython.cimports.rrdwrap_plugins.loops.auto_shift import Settings, Shift, judge_shift
from cython.cimports.rrdwrap_plugins.loops.auto_steps import Steps, judge_steps

# In the order of the reasons in auto_band.pxd.
REASONS = (
    "the least change that counts",
    "the usual forecast error",
    "the peaks of ordinary days",
    "the range that it often wanders over",
    "a level that recurs at this time",
    "a kind of day not seen before",
)


@cython.cfunc
def describe_shift(s: cython.pointer[Shift]) -> Any:
    baseline = cython.address(s.baseline)
    days = round(baseline.learned / max(baseline.history.per_day, 1), 1)
    if not s.judged:
        return {"days_learned": days}
    up = 1 if s.level > s.expected else 0
    return {
        "level": s.level,
        "expected": s.expected,
        "limit": s.bounds[up],
        "limit_set_by": REASONS[int(s.now.reasons[up])],
        "evidence_for_a_drop": round(s.evidence[0], 3),
        "evidence_for_a_rise": round(s.evidence[1], 3),
        "days_learned": days,
    }


@cython.cfunc
def describe_brief(b: cython.pointer[Brief]) -> Any:
    lasting = describe_shift(cython.address(b.shift))
    if b.lasting or not b.found.score >= 0 or not b.finder.spikes.learned:
        return lasting
    brief = {"level": b.found.level, "expected": b.found.expected}
    if b.found.record:
        lasting.pop("limit", None)
        return lasting | brief | {"limit_set_by": "the records of the last two weeks"}
    up = 1 if b.found.side > 0 else 0
    return lasting | brief | {"limit": b.found.bounds[up], "limit_set_by": "the usual spikes"}


@cython.cfunc
def describe_steps(s: cython.pointer[Steps]) -> Any:
    return {
        "level": s.level,
        "expected": s.normal if s.flag else s.expected,
        "smallest_step": s.limit,
        "usual_jitter": s.noise,
        "evidence_for_a_drop": round(s.evidence[0], 3),
        "evidence_for_a_rise": round(s.evidence[1], 3),
        "samples_learned": s.learned,
    }


@cython.final
@cython.cclass
class AutoLoop:
    settings: Settings
    spikes: cython.bint
    steps: cython.bint
    size = cython.declare(cython.Py_ssize_t, visibility="readonly")

    def __init__(self, auto: Any) -> None:
        self.settings = Settings(
            step=auto.step,
            change=auto.change,
            spreads=auto.spreads,
            duration=auto.duration,
            adopt_after=auto.adopt_after,
            spike_factor=auto.spike_factor,
        )
        self.spikes, self.steps = auto.finds == "spikes", auto.finds == "steps"
        size = cython.sizeof(Brief) if self.spikes else cython.sizeof(Shift)
        self.size = ((cython.sizeof(Steps) if self.steps else size) + 7) // 8

    def advance(
        self,
        state: cython.double[::1],
        samples: cython.double[:, ::1],
        scores: cython.double[:, ::1],
    ) -> None:
        own, settings = cython.address(state[0]), cython.address(self.settings)
        for i in range(samples.shape[0]):
            sample, row = cython.address(samples[i, 0]), cython.address(scores[i, 0])
            if self.steps:
                judge_steps(cython.cast(cython.pointer[Steps], own), settings, sample, row)
            elif self.spikes:
                judge_brief(cython.cast(cython.pointer[Brief], own), settings, sample, row)
            else:
                judge_shift(cython.cast(cython.pointer[Shift], own), settings, sample, row)

    def evidence(self, state: cython.double[::1]) -> Any:
        own = cython.address(state[0])
        if self.steps:
            return describe_steps(cython.cast(cython.pointer[Steps], own))
        if self.spikes:
            return describe_brief(cython.cast(cython.pointer[Brief], own))
        return describe_shift(cython.cast(cython.pointer[Shift], own))
