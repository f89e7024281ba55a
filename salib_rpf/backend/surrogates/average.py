"""The mean of several surrogates, whose errors partly cancel."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..core.arrays import Floats, Ints
from .protocol import Surrogate, swapped


@dataclass(frozen=True, eq=False)
class Average:
    members: tuple[Surrogate, ...]

    @cached_property
    def columns(self) -> Ints:
        columns = np.concatenate([m.columns for m in self.members])
        return columns[np.sort(np.unique(columns, return_index=True)[1])]

    def each(self, X: Floats) -> Floats:
        """Each member's predictions, as rows."""
        return np.array([m.predict(X[:, self._places(m)]) for m in self.members])

    def predict(self, X: Floats) -> Floats:
        return np.asarray(self.each(X).mean(axis=0))

    def swapped(self, A: Floats, B: Floats, sets: Sequence[Ints]) -> Floats:
        out = np.zeros((len(sets), len(A)))
        for m in self.members:
            places = self._places(m)
            own = np.full(len(self.columns), -1)
            own[places] = np.arange(len(places))
            out += swapped(m, A[:, places], B[:, places], [own[s][own[s] >= 0] for s in sets])
        return out / len(self.members)

    def _places(self, m: Surrogate) -> Ints:
        order = np.argsort(self.columns)
        return order[np.searchsorted(self.columns, m.columns, sorter=order)]
