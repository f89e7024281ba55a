"""The mean of several surrogates, whose errors partly cancel."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..core.arrays import Floats, Ints
from .protocol import Surrogate, swapped


def joint_columns(members: Sequence[Surrogate]) -> Ints:
    """The columns that any of them reads, in order of first use."""
    columns = np.concatenate([m.columns for m in members])
    return columns[np.sort(np.unique(columns, return_index=True)[1])]


@dataclass(frozen=True, eq=False)
class Average:
    members: tuple[Surrogate, ...]

    @cached_property
    def columns(self) -> Ints:
        return joint_columns(self.members)

    def predict(self, X: Floats) -> Floats:
        return np.asarray(self.each(X).mean(axis=0))

    def swapped(self, A: Floats, B: Floats, sets: Sequence[Ints]) -> Floats:
        return np.asarray(self.each_swapped(A, B, sets).mean(axis=0))

    def each(self, X: Floats) -> Floats:
        """Each member's predictions, as rows."""
        return np.array([m.predict(self._own(m, X)) for m in self.members])

    def each_swapped(self, A: Floats, B: Floats, sets: Sequence[Ints]) -> Floats:
        """`Swapping.swapped` for each member, along a new first axis."""
        out = np.empty((len(self.members), len(sets), len(A)))
        for rows, m in zip(out, self.members, strict=True):
            place = np.full(len(self.columns), -1)
            place[self._places(m)] = np.arange(len(m.columns))
            own = [place[s][place[s] >= 0] for s in sets]
            read, a = np.array([len(s) > 0 for s in own], dtype=bool), self._own(m, A)
            rows[read] = swapped(m, a, self._own(m, B), [s for s in own if len(s)])
            if not read.all():
                rows[~read] = m.predict(a)
        return out

    def _own(self, m: Surrogate, X: Floats) -> Floats:
        return X if len(self.members) == 1 else X[:, self._places(m)]

    def _places(self, m: Surrogate) -> Ints:
        order = np.argsort(self.columns)
        return order[np.searchsorted(self.columns, m.columns, sorter=order)]
