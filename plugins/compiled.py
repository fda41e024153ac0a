"""The base of detectors whose work is done by one compiled loop."""

from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from rrdwrap.columns import Floats
from rrdwrap.detector import Detector, Evidence


@dataclass(frozen=True, kw_only=True)
class CompiledDetector(Detector):
    """The loop is built once, so that a call on a few samples costs little more than they do."""

    @abstractmethod
    def make_loop(self) -> Any:
        """An object with `size`, `advance` and `evidence`, for which a state of zeros is new."""

    @cached_property
    def _loop(self) -> Any:
        return self.make_loop()

    def __getstate__(self) -> dict[str, Any]:
        """Leave the loop behind when sent to another process."""
        return {name: value for name, value in vars(self).items() if name != "_loop"}

    def new_state(self) -> Floats:
        return np.zeros(self._loop.size)

    def advance(self, state: Floats, samples: Floats, scores: Floats) -> None:
        self._loop.advance(state, samples, scores)

    def evidence(self, state: Floats) -> Evidence:
        return dict(self._loop.evidence(state))
