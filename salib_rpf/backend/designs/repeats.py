"""Samples that hold every row several times, as is done for a stochastic model."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..core import caveats
from ..core.arrays import Floats
from ..core.outputs import standardize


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

    def noise(self, y: Floats) -> caveats.Caveats:
        """How much of the variance lies between the repeats of a row."""
        if self.count == 1:
            return ()
        runs = np.ma.masked_invalid(self._by_row(standardize(y)[0]))
        counts = runs.count(axis=1)
        if counts.max() < 2:
            return ()
        within = float(runs[counts > 1].var(axis=1, ddof=1).mean())
        left = within * float(np.mean(1 / counts[counts > 0]))
        between = max(float(runs.mean(axis=1).var()), left, np.finfo(float).tiny)
        return caveats.averaged(self.count, min(within, 1), left / between)

    def _by_row(self, y: Floats) -> Floats:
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
