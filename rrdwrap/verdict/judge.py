"""The stage after the detectors, which turns the flags of `auto` into the verdict's."""

import itertools
from collections.abc import Mapping
from typing import Any

import numpy as np

from rrdwrap.columns import Floats
from rrdwrap.detector import Detector
from rrdwrap.detector.registry import VERDICT
from rrdwrap.times import DAY
from rrdwrap.verdict.loops.judge import STATE_SIZE, JudgeLoop
from rrdwrap.watch.description import Description, Quantity
from rrdwrap.watch.model import Treatment

# The least shift where `auto` flags finer ones, as the logarithm of a ratio: its own 35 %.
_LEAST_SHIFT = 0.3


def shift_settings(treatment: Treatment, quantity: Quantity) -> Mapping[str, Any]:
    """Those of `auto`: the operator's, over what the standard profile needs of it."""
    needed: dict[str, Any] = {}
    if change := _finer_change(treatment, quantity):
        needed["change"] = change
    if treatment.profile == "standard" and _has_outages(treatment, quantity):
        needed["adopt_outages"] = False
    return {**needed, **treatment.parameters.get(VERDICT, {})}


def _finer_change(treatment: Treatment, quantity: Quantity) -> float | None:
    """Where a ratio understates a change, `auto` flags finer ones for the judge to choose from."""
    if treatment.profile != "standard" or "change" in treatment.parameters.get(VERDICT, ()):
        return None
    if quantity.change == "difference":
        return 0.01
    return 0.1 if quantity.unit == "%" and quantity.name != "loss" else None


def _has_outages(treatment: Treatment, quantity: Quantity) -> bool:
    is_flow = quantity.change == "ratio" and not quantity.fills
    return is_flow and treatment.rules.direction != "rise"


class Judge:
    """Like a detector, it serves many series and keeps what it learns in their state."""

    state_version = 3
    state_size: int = STATE_SIZE

    def __init__(
        self, treatment: Treatment, quantity: Quantity, shifts: Detector, is_counter: bool
    ) -> None:
        self.is_standard = treatment.profile == "standard"
        self.is_size_chosen = bool({"change", "finds"} & set(treatment.parameters.get(VERDICT, ())))
        self._loop = JudgeLoop(
            step=shifts.step,
            adopt_after=getattr(shifts, "adopt_after", 3 * DAY),
            direction=treatment.rules.direction,
            quantity=quantity,
            is_counter=is_counter,
            patterns=self.is_standard,
            has_outages=_has_outages(treatment, quantity),
            least_shift=_LEAST_SHIFT if _finer_change(treatment, quantity) else 0,
        )

    def advance(
        self,
        state: Floats,
        samples: Floats,
        scores: Floats,
        notes: Floats,
        description: Description,
        capacities: Floats | None = None,
    ) -> None:
        """Update `state` and `scores` in place, and fill the notes of the rows that it flags.

        `capacities` has one for each sample, where another data source holds them.
        """
        if capacities is None:
            self._loop.advance(state, samples, scores, notes, description)
            return
        edges = np.flatnonzero(np.diff(capacities, prepend=np.nan, append=np.nan))
        for rows in itertools.starmap(slice, itertools.pairwise(edges)):
            sized = description.with_capacity(capacities.item(rows.start))
            self._loop.advance(state, samples[rows], scores[rows], notes[rows], sized)
