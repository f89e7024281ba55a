"""Inputs that depend on each other, and how they are drawn."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np

from .arrays import Floats, Ints
from .copulas import Copula, drawn, ranks_of, scores_of

Transform: TypeAlias = Callable[[Floats, Ints | None], Floats]


@dataclass(frozen=True, eq=False)
class Coupling:
    """Rising ``columns`` that are independent of all others.

    They follow a ``copula``, or else take one of the ``rows`` of an ensemble.
    """

    columns: Ints
    copula: Copula | None = None
    rows: Floats | None = None

    def picked(self, u: Floats) -> Floats:
        """The ensemble's rows at these uniforms."""
        assert self.rows is not None
        return self.rows[np.minimum(u * len(self.rows), len(self.rows) - 1).astype(np.intp)]


@dataclass(frozen=True, eq=False)
class Coupled:
    """The ``transform`` of an `InputSpace`: couple the uniforms, then apply the ``marginals``."""

    marginals: Transform
    couplings: Sequence[Coupling]
    n_columns: int

    @cached_property
    def coupling_of(self) -> Ints:
        """For each column; -1 for one that stands alone."""
        number = np.full(self.n_columns, -1)
        for k, coupling in enumerate(self.couplings):
            number[coupling.columns] = k
        return number

    def __call__(self, u: Floats, columns: Ints | None) -> Floats:
        listed = np.arange(self.n_columns) if columns is None else columns
        place = np.full(self.n_columns, -1)
        place[listed] = np.arange(len(listed))
        picked = []
        for k in np.setdiff1d(self.coupling_of[listed], [-1]).tolist():
            coupling = self.couplings[k]
            at = place[coupling.columns]
            assert at.min() >= 0, "inputs that depend on each other are drawn together"
            if coupling.copula is None:
                picked.append((at, coupling.picked(u[:, at[0]])))
            elif len(u):
                u[:, at] = ranks_of(drawn(coupling.copula, scores_of(u[:, at])))
        X = self.marginals(u, columns)
        for at, rows in picked:
            X[:, at] = rows
        return X
