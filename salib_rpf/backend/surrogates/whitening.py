"""Turn correlated runs into nearly independent ones of equal variance, for least squares.

Runs that share most of their inputs share most of their residual. Their difference is free of it,
such as of a long tail of small inputs, so it can weigh far more than either run.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..core.arrays import Floats, Ints

_MOST_WEIGHT = 30.0  # of a difference, against a plain run: one that is mostly small may jump
_PRIOR_RUNS = 0.5  # independent ones that each kind is taken to have as well


@dataclass(frozen=True, eq=False)
class Kinship:
    """How runs are related. Each array has an entry for each run.

    ``parent`` is an earlier run that it varies, or -1. Runs of one ``kind`` differ from their
    parents in a like way. ``pair`` labels the consecutive runs that mix the same two points,
    and is -1 for others.
    """

    parent: Ints
    kind: Ints
    pair: Ints

    @classmethod
    def none(cls, n_runs: int) -> "Kinship":
        return cls(np.full(n_runs, -1), np.zeros(n_runs, dtype=np.intp), np.full(n_runs, -1))

    def of(self, rows: Ints) -> "Kinship":
        """Among these runs alone, which are in rising order."""
        place = np.full(len(self.parent) + 1, -1)
        place[rows] = np.arange(len(rows))
        return Kinship(place[self.parent[rows]], self.kind[rows], self.pair[rows])


class Whitening:
    """A linear map along the last axis, fitted so that it leaves ``residual`` uncorrelated.

    It takes each pair's mean from its runs, and part of each parent from its child. Each kind of
    run is scaled by what that leaves of it. A pair's mean then comes back, weighing as one run.
    """

    def __init__(self, kinship: Kinship, residual: Floats) -> None:
        children, self._parent = kinship.parent >= 0, np.maximum(kinship.parent, 0)
        self._starts = np.flatnonzero(np.diff(kinship.pair, prepend=-2) | (kinship.pair < 0))
        self._sizes = np.diff(self._starts, append=len(residual))
        self._in_mean = ((self._sizes > 2) & (kinship.pair[self._starts] >= 0)) / self._sizes
        self._paired, self._plain = bool(self._in_mean.any()), not children.any()
        if self._plain:
            return
        level = float(np.mean(residual**2)) + 1e-300
        residual = residual - self._means(residual)
        kind = np.unique(2 * kinship.kind + children, return_inverse=True)[1]
        parent = residual[self._parent] * children
        squares = np.bincount(kind, (residual**2 + parent**2) / 2)
        self._slope = (np.bincount(kind, residual * parent) / (squares + 1e-300))[kind]
        residual -= self._slope * parent
        left = np.bincount(kind, residual**2) + _PRIOR_RUNS * level
        variance = left / (np.bincount(kind) + _PRIOR_RUNS)
        self._scale = np.sqrt(np.minimum(level / variance, _MOST_WEIGHT))[kind]
        self._of_mean = np.repeat(self._sizes**-0.5, self._sizes)

    def __call__(self, values: NDArray[Any]) -> NDArray[Any]:
        if self._plain:
            return values
        means = self._means(values)
        centred = values - means if self._paired else values
        out = centred.take(self._parent, axis=-1)
        out *= -self._slope.astype(out.dtype)
        out += centred
        out *= self._scale.astype(out.dtype)
        if self._paired:
            means *= self._of_mean.astype(out.dtype)
            out += means
        return np.asarray(out)

    def transposed(self, values: Floats) -> Floats:
        """The transposed map, on one vector."""
        if self._plain:
            return values
        out = values * self._scale
        out -= np.bincount(self._parent, self._slope * out, len(out))
        return np.asarray(out + self._means(values * self._of_mean - out))

    def within_pairs(self, pulls: NDArray[Any]) -> NDArray[Any]:
        """Without each pair's mean, which would follow many an input by chance."""
        return np.asarray(pulls - self._means(pulls))

    def spread(self, rows: NDArray[Any], residual: NDArray[Any]) -> NDArray[Any]:
        """The variance of each row's product with a residual that was fitted to it.

        The runs of a pair may all say the same. A pair that holds most of a row has also taken
        most of its own residual away, which the jackknife's factor makes up for.
        """
        terms = rows * residual
        alone = np.einsum("kn,kn->k", terms, terms)
        if len(self._starts) == terms.shape[1]:
            return np.asarray(alone)
        sums, lengths = (np.add.reduceat(a, self._starts, axis=1) for a in (terms, rows * rows))
        sums /= 1.01 - lengths / (lengths.sum(axis=1, keepdims=True) + 1e-30)
        return np.asarray(np.maximum(alone, np.einsum("kn,kn->k", sums, sums)))

    def _means(self, values: NDArray[Any]) -> NDArray[Any]:
        """For each run, the mean of its pair; 0 for a run that has none."""
        if not self._paired:
            return np.zeros((), values.dtype)
        sums = np.add.reduceat(values, self._starts, axis=-1)
        return np.repeat(sums * self._in_mean.astype(values.dtype), self._sizes, axis=-1)
