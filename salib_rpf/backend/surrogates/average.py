"""The mean of several surrogates, whose errors partly cancel."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..core.arrays import Floats, Ints
from .polynomial import Polynomial
from .protocol import Surrogate, swapped


def joint_columns(members: Sequence[Surrogate]) -> Ints:
    """The columns that any of them reads, in order of first use."""
    columns = np.concatenate([m.columns for m in members])
    return columns[np.sort(np.unique(columns, return_index=True)[1])]


def on_one_basis(members: Sequence[Surrogate]) -> tuple[Polynomial, Floats] | None:
    """All terms of some polynomials, with each one's coefficients as a row."""
    polynomials = [m for m in members if isinstance(m, Polynomial)]
    uses = [use for m in polynomials for use in zip(m.columns.tolist(), m.laws, strict=True)]
    laws = dict(uses)
    if len(polynomials) < len(members) or any(laws[c].key != law.key for c, law in uses):
        return None
    terms = tuple(dict.fromkeys(term for m in polynomials for term in m.terms))
    place = {term: k for k, term in enumerate(terms)}
    coefficients = np.zeros((len(members), len(terms)))
    for row, m in zip(coefficients, polynomials, strict=True):
        row[[place[term] for term in m.terms]] = m.coefficients
    columns = joint_columns(members)
    union = Polynomial(terms, np.ones(len(terms)), columns, tuple(map(laws.__getitem__, columns)))
    return union, coefficients


def mean_of(members: Sequence[Surrogate]) -> Surrogate:
    """That of polynomials on one basis is a polynomial, whose variances have a closed form."""
    if len(members) == 1:
        return members[0]
    if (union := on_one_basis(members)) is None:
        return Average(tuple(members))
    return replace(union[0], coefficients=union[1].mean(axis=0))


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
