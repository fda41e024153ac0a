"""A group's fitted model, which scores later rows."""

import io
from dataclasses import dataclass
from typing import Self

import numpy as np

from rrdwrap.columns import Floats
from rrdwrap.events.tracker import HIGHEST_SCORE
from rrdwrap.network.fit import FEWEST_ROWS, fit_robust
from rrdwrap.network.subspace import Indices, Subspace, mostly_known, usable_part


@dataclass(frozen=True)
class GroupModel:
    """`columns` are those of the group's table that `subspace` covers."""

    columns: Indices
    subspace: Subspace

    @classmethod
    def fit(cls, table: Floats, fewest_rows: int) -> Self | None:
        """None if there is too little to go by."""
        rows, columns = usable_part(table)
        if len(columns) < 2 or len(rows) < max(fewest_rows, FEWEST_ROWS):
            return None
        return cls(columns, fit_robust(table[np.ix_(rows, columns)]))

    def scores(self, table: Floats, margin: float) -> Floats:
        """Each row's SPE over the threshold, or NaN if most links are unknown."""
        part = table[:, self.columns]
        scored = mostly_known(part)
        scores = np.full(len(table), np.nan)
        scores[scored] = self.subspace.spe(part[scored]) / (margin * self.subspace.q)
        # The last bits of a matrix product depend on how many rows it has.
        scores[:] = np.minimum(scores, HIGHEST_SCORE).astype(np.float32)
        return scores.round(6, out=scores)

    def to_bytes(self) -> bytes:
        buffer = io.BytesIO()
        np.savez(buffer, columns=self.columns, **vars(self.subspace))
        return buffer.getvalue()

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        with np.load(io.BytesIO(data), allow_pickle=False) as arrays:
            fields = {name: array if array.ndim else array.item() for name, array in arrays.items()}
        return cls(fields.pop("columns"), Subspace(**fields))
