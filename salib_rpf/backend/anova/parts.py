"""The partial variances of a function, and anything else that comes in the same four parts."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Parts:
    """The variance, and each factor's first-order variance, total variance and Shapley effect.

    They are views of one array, so that a linear map takes them all in one product.
    """

    stacked: Floats

    @classmethod
    def of(cls, variance: Floats, first: Floats, total: Floats, shapley: Floats) -> "Parts":
        return cls(np.concatenate([variance[None], first, total, shapley]))

    @classmethod
    def zeros(cls, n_factors: int, *shape: int) -> "Parts":
        return cls(np.zeros((1 + 3 * n_factors, *shape)))

    @property
    def n_factors(self) -> int:
        return len(self.stacked) // 3

    @property
    def variance(self) -> Floats:
        return self.stacked[0, ...]

    @property
    def first(self) -> Floats:
        return self.stacked[1 : 1 + self.n_factors]

    @property
    def total(self) -> Floats:
        return self.stacked[1 + self.n_factors : 1 + 2 * self.n_factors]

    @property
    def shapley(self) -> Floats:
        return self.stacked[1 + 2 * self.n_factors :]

    def map(self, function: Callable[[Floats], Floats]) -> "Parts":
        """``function`` must keep the first axis as it is."""
        return Parts(function(self.stacked))

    def add(self, other: "Parts", places: Ints, at: Ints | int) -> None:
        """Add, at these entries of the second axis, parts whose factors are at these places."""
        k = self.n_factors
        rows = np.concatenate([[0], 1 + places, 1 + k + places, 1 + 2 * k + places])
        self.stacked[rows[:, None] if np.ndim(at) else rows, at] += other.stacked


@dataclass(frozen=True, eq=False)
class Anova:
    """The variances of any weighted sum of some surrogates, its members.

    With weights ``a``, they are ``a @ gram @ a`` for each of ``grams``.

    Attributes
    ----------
    at
        ``at(X)`` takes the ``columns``, and gives by member and run the function that each part is
        about: the member less its mean, a factor's main effect, the sum of all effects that hold
        the factor, and their sum with each divided by its order.
    error, peak
        For sampled variances: a draw of the error in ``grams``, and the most that one point adds
        to each member's own.
    purity
        Where ``at`` averages a factor out by a few redraws, the least share of a total effect's
        square that is not their noise.
    """

    columns: Ints
    factors: Ints
    grams: Parts
    pairs: Ints
    pair_grams: Floats
    at: Callable[[Floats], Parts]
    error: Parts | None = None
    peak: Parts | None = None
    purity: float = 1.0
