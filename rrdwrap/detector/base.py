"""What every detector is: fixed parameters, and a function from state and samples to scores."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from rrdwrap import columns
from rrdwrap.columns import Floats

Evidence = dict[str, float | str | list[float]]

_BLANK_ROW = np.full((1, columns.SCORE_COLUMNS), np.nan)
_BLANK_ROW[0, [columns.FLAG, columns.ONSET, columns.ADOPTED]] = 0


def blank_scores(rows: int) -> Floats:
    """A scores table that says nothing: no flags, and NaN elsewhere."""
    return _BLANK_ROW.repeat(rows, axis=0)


def make_samples(values: ArrayLike, step: int, start: int = 0, span: ArrayLike = 1) -> Floats:
    """A samples table in UTC whose first row is at `start`."""
    values = np.asarray(values, dtype=np.float64)
    samples = np.empty((len(values), columns.SAMPLE_COLUMNS))
    samples[:, columns.TIME] = samples[:, columns.CLOCK] = start + step * np.arange(len(values))
    samples[:, columns.VALUE] = np.where(np.isfinite(values), values, np.nan)
    samples[:, columns.SPAN] = span
    return samples


@dataclass(frozen=True, kw_only=True)
class Detector(ABC):
    """Subclass as a frozen dataclass whose fields, declared with `setting`, are the parameters.

    One instance serves every series with the same step and parameters, so all that it learns
    belongs in the state array.
    """

    step: int
    """Seconds between samples."""

    state_version: ClassVar[int] = 1
    """Raise it when the state's meaning changes. Series then relearn from their archives."""

    profiles: ClassVar[Mapping[str, Mapping[str, Any]]] = {}
    """Parameters that a profile changes. The user's own settings win over them."""

    @abstractmethod
    def new_state(self) -> Floats:
        """The state before any sample: one dimension, and its length never changes."""

    @abstractmethod
    def advance(self, state: Floats, samples: Floats, scores: Floats) -> None:
        """Score each sample, then learn from it. Updates `state` and the blank `scores` in place.

        `rrdwrap.columns` describes both tables. All three arrays are C-contiguous.
        """

    def evidence(self, state: Floats) -> Evidence:
        """The numbers behind the latest score, by plain names. An event keeps its opening's."""
        return {}

    @classmethod
    def interpret(cls, settings: Mapping[str, Any]) -> Mapping[str, Any]:
        """Turn shorthands and other spellings in the user's settings into field names."""
        return settings

    def rows(self, seconds: float, least: int = 1) -> int:
        """How many samples a duration holds."""
        return max(least, round(seconds / self.step))

    def run(self, samples: Floats, state: Floats | None = None) -> tuple[Floats, Floats]:
        """Return the scores and the new state, leaving the arguments unchanged."""
        fresh = self.new_state()
        state = fresh if state is None else np.array(state, dtype=np.float64)
        samples = np.ascontiguousarray(samples, dtype=np.float64)
        # Compiled loops do not check bounds.
        if state.shape != fresh.shape or samples.shape[1:] != (columns.SAMPLE_COLUMNS,):
            raise ValueError("run() takes a table from make_samples and this detector's own state")
        scores = blank_scores(len(samples))
        self.advance(state, samples, scores)
        return scores, state
