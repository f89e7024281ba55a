"""Samples that hold rows several times, as is done for a stochastic model."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..core.arrays import Floats, Ints
from .relatives import shuffled


@dataclass(frozen=True, eq=False)
class Replicates:
    """What repeated rows show of one output's noise, with an entry for each row that is analysed.

    Attributes
    ----------
    scatter
        An unbiased measure of the noise's variance in that row's output, or NaN.
    single
        The output of a single run, where those analysed are averages of about ``count``.
    seeded
        Whether the problem has a seed.
    """

    scatter: Floats
    single: Floats
    seeded: bool = False
    count: float = 1.0

    @classmethod
    def none(cls, y: Floats) -> "Replicates":
        return cls(np.full(len(y), np.nan), y)

    @classmethod
    def among(cls, y: Floats, rows: Ints, seeds: Floats) -> "Replicates":
        """Of runs that are analysed one by one. Those with one number in ``rows`` are repeats."""
        return cls(_scatter(y, rows, seeds)[0][rows], y, bool(seeds.size))

    def scaled(self, origin: float, deviation: float) -> "Replicates":
        scatter = self.scatter / deviation / deviation
        return replace(self, scatter=scatter, single=(self.single - origin) / deviation)


def _scatter(y: Floats, rows: Ints, seeds: Floats) -> tuple[Floats, Ints]:
    """By row, the variance among its runs and their count. Those with one seed count once."""
    runs, size = np.flatnonzero(np.isfinite(y)), int(rows.max()) + 1
    if seeds.size:
        runs = runs[np.unique(np.column_stack([rows, seeds])[runs], axis=0, return_index=True)[1]]
    rows, first = rows[runs], np.zeros(size)
    first[rows] = y[runs]  # so that equal outputs have no scatter at all
    y, counts = y[runs] - first[rows], np.bincount(rows, minlength=size)
    means = np.bincount(rows, y, size) / np.maximum(counts, 1)
    with np.errstate(over="ignore"):
        squares = np.bincount(rows, (y - means[rows]) ** 2, size)
    return np.where(counts > 1, squares / np.maximum(counts - 1, 1), np.nan), counts


@dataclass(frozen=True)
class Repeats:
    """Each row stands ``in_a_row`` times, and the whole of that ``copies`` times."""

    in_a_row: int = 1
    copies: int = 1

    @property
    def count(self) -> int:
        return self.in_a_row * self.copies

    def distinct(self, X: NDArray[Any]) -> NDArray[Any]:
        """The sample with each row once."""
        return X[: len(X) // self.copies : self.in_a_row]

    def average(self, y: Floats) -> Floats:
        """The mean of each row's runs that did not fail; NaN where all did."""
        if self.count == 1:
            return y
        runs = np.ma.masked_invalid(self._by_row(y))
        return np.asarray(runs.mean(axis=1).filled(np.nan))

    def replicates(self, y: Floats, seeds: Floats) -> "Replicates":
        """Of the `distinct` rows' averages."""
        runs = self._by_row(np.arange(len(y)))
        rows = np.empty(len(y), dtype=np.intp)
        rows[runs] = np.arange(len(runs))[:, None]
        scatter, counts = _scatter(y, rows, seeds)
        # Equal rows may be in the order of their outputs, so each gives the run at another place.
        single = y[runs[np.arange(len(runs)), shuffled(len(runs)) % self.count]]
        count = 1 / np.mean(1 / counts[counts > 0]) if counts.any() else 1.0
        return Replicates(scatter / np.maximum(counts, 1), single, bool(seeds.size), float(count))

    def _by_row(self, y: NDArray[Any]) -> NDArray[Any]:
        return y.reshape(self.copies, -1, self.in_a_row).swapaxes(0, 1).reshape(-1, self.count)


def find_repeats(X: Floats) -> Repeats:
    """The repeats that ``np.repeat`` and ``np.tile`` make."""
    copies = next((len(X) // n for n in _divisors(len(X))[1:-1] if _has_period(X, n)), 1)
    X = X[: len(X) // copies]
    n_equal = next((i for i in range(1, len(X)) if (X[i] != X[0]).any()), 0)
    if not n_equal:
        return Repeats()
    counts = (n for n in reversed(_divisors(n_equal)) if len(X) % n == 0)
    alike = (n for n in counts if all(np.array_equal(X[::n], X[k::n]) for k in range(1, n)))
    return Repeats(next(alike), copies)


def _divisors(number: int) -> list[int]:
    small = [n for n in range(1, int(number**0.5) + 1) if number % n == 0]
    return sorted({*small, *(number // n for n in small)})


def _has_period(X: Floats, n: int) -> bool:
    return np.array_equal(X[0], X[n]) and all(
        np.array_equal(X[:n], X[start : start + n]) for start in range(n, len(X), n)
    )
