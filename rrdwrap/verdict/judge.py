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
from rrdwrap.verdict.notes import NOTE_COLUMNS
from rrdwrap.watch.description import Description, Quantity
from rrdwrap.watch.model import Treatment

# The least shift where `auto` flags finer ones, as the logarithm of a ratio: its own 35 %.
_LEAST_SHIFT = 0.3


def shift_settings(treatment: Treatment, quantity: Quantity) -> Mapping[str, Any]:
    """Those of `auto`. Where a ratio understates a change, it flags finer ones for the judge."""
    given = treatment.parameters.get(VERDICT, {})
    if treatment.profile != "standard" or "change" in given:
        return given
    if quantity.change == "difference":
        return {**given, "change": 0.01}
    return {**given, "change": 0.1} if quantity.unit == "%" and quantity.name != "loss" else given


class Judge:
    """Like a detector, it serves many series and keeps what it learns in their state."""

    state_version = 1
    state_size: int = STATE_SIZE

    def __init__(self, treatment: Treatment, quantity: Quantity, shifts: Detector) -> None:
        self.sifts = treatment.profile == "standard"
        self.is_size_chosen = bool({"change", "finds"} & set(treatment.parameters.get(VERDICT, ())))
        is_finer = shift_settings(treatment, quantity) != treatment.parameters.get(VERDICT, {})
        self._loop = JudgeLoop(
            shifts.step,
            getattr(shifts, "adopt_after", 3 * DAY),
            treatment.rules.direction,
            quantity,
            self.sifts,
            _LEAST_SHIFT * is_finer,
        )

    def advance(
        self,
        state: Floats,
        samples: Floats,
        scores: Floats,
        description: Description,
        capacities: Floats | None = None,
    ) -> Floats:
        """Update `state` and `scores` in place, and return the notes.

        `capacities` has one for each sample, where another data source holds them.
        """
        notes = np.zeros((len(samples), NOTE_COLUMNS))
        if capacities is None:
            self._loop.advance(state, samples, scores, notes, description)
            return notes
        edges = np.flatnonzero(np.diff(capacities, prepend=np.nan, append=np.nan))
        for rows in itertools.starmap(slice, itertools.pairwise(edges)):
            sized = description.with_capacity(capacities.item(rows.start))
            self._loop.advance(state, samples[rows], scores[rows], notes[rows], sized)
        return notes
