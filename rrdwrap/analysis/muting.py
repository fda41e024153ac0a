"""Keeps the samples of maintenance periods from the detectors."""

from collections.abc import Mapping, Sequence

from rrdwrap.analysis.model import Mask
from rrdwrap.columns import CLOCK, TIME, Floats
from rrdwrap.config import Watch
from rrdwrap.events.silence import Silence

_MOST_REMEMBERED = 256


class MaintenanceMask:
    """A `Maintenance`. Most series ask about the same times, so each answer is worked out once."""

    def __init__(
        self, silences: Sequence[Silence], names: Mapping[tuple[str, str], Sequence[str]]
    ) -> None:
        """`names` has the former names of each file's data sources."""
        self._silences, self._names = silences, names
        self._known: dict[tuple[float, float, int], list[tuple[Silence, Mask]]] = {}

    def __call__(self, file: str, watch: Watch, samples: Floats) -> Mask | None:
        muted = None
        for silence, mask in self.in_force(samples) if len(samples) else ():
            former = (*watch.description.aliases, *self._names.get((file, watch.ds), ()))
            if silence.matches(file, watch.ds, watch.label, former):
                muted = mask.copy() if muted is None else muted | mask
        return muted

    def in_force(self, samples: Floats) -> list[tuple[Silence, Mask]]:
        key = samples.item(0, TIME), samples.item(-1, TIME), len(samples)
        if key not in self._known:
            if len(self._known) >= _MOST_REMEMBERED:
                self._known.clear()
            # A sample is about the time before its stamp.
            moments, clocks = samples[:, TIME] - 1, samples[:, CLOCK] - 1
            masks = ((silence, silence.covers(moments, clocks)) for silence in self._silences)
            self._known[key] = [(silence, mask) for silence, mask in masks if mask.any()]
        return self._known[key]
