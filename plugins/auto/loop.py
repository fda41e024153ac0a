"""Runs the chosen test over a table of samples, and puts its state into words."""

from typing import Any

import cython
from cython import Py_ssize_t, bint, cfunc, declare, double, pointer
from cython.cimports.rrdwrap_plugins.auto.brief import Brief, judge_brief
from cython.cimports.rrdwrap_plugins.auto.shift import Settings, Shift, judge_shift
from cython.cimports.rrdwrap_plugins.auto.steps import Steps, judge_steps
from cython.cimports.rrdwrap_plugins.shared.views import numbers, sample_rows, score_rows

# In the order of the reasons in band.pxd.
REASONS = (
    "the least change that counts",
    "the usual forecast error",
    "the peaks of ordinary days",
    "the range that it often wanders over",
    "a level that recurs at this time",
    "a kind of day not seen before",
)


@cfunc
def describe_shift(s: pointer[Shift]) -> Any:
    baseline = s.baseline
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


@cfunc
def describe_brief(b: pointer[Brief]) -> Any:
    lasting = describe_shift(b.shift)
    if b.lasting or not b.found.score >= 0 or not b.finder.spikes.learned:
        return lasting
    brief = {"level": b.found.level, "expected": b.found.expected}
    if b.found.record:
        lasting.pop("limit", None)
        return lasting | brief | {"limit_set_by": "the records of the last two weeks"}
    up = 1 if b.found.side > 0 else 0
    return lasting | brief | {"limit": b.found.bounds[up], "limit_set_by": "the usual spikes"}


@cfunc
def describe_steps(s: pointer[Steps]) -> Any:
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
    settings: Settings[1]
    spikes: bint
    steps: bint
    size = declare(Py_ssize_t, visibility="readonly")

    def __init__(self, auto: Any) -> None:
        self.settings[0] = Settings(
            step=auto.step,
            change=auto.change,
            spreads=auto.spreads,
            duration=auto.duration,
            adopt_after=auto.adopt_after,
            adopt_outages=auto.adopt_outages,
            spike_factor=auto.spike_factor,
        )
        self.spikes, self.steps = auto.finds == "spikes", auto.finds == "steps"
        size = cython.sizeof(Brief) if self.spikes else cython.sizeof(Shift)
        self.size = ((cython.sizeof(Steps) if self.steps else size) + 7) // 8

    def advance(self, state: double[::1], given: double[:, ::1], blank: double[:, ::1]) -> None:
        samples, scores = sample_rows(given), score_rows(blank)
        own, settings = numbers(state), self.settings
        for i in range(len(given)):
            sample, row = samples + i, scores + i
            if self.steps:
                judge_steps(cython.cast(pointer[Steps], own), settings, sample, row)
            elif self.spikes:
                judge_brief(cython.cast(pointer[Brief], own), settings, sample, row)
            else:
                judge_shift(cython.cast(pointer[Shift], own), settings, sample, row)

    def evidence(self, state: double[::1]) -> Any:
        own = numbers(state)
        if self.steps:
            return describe_steps(cython.cast(pointer[Steps], own))
        if self.spikes:
            return describe_brief(cython.cast(pointer[Brief], own))
        return describe_shift(cython.cast(pointer[Shift], own))
