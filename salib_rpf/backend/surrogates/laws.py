"""The law of one input as a table of quantiles, and functions that are orthonormal under it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

from ..core.arrays import Floats

MAX_DEGREE = 20
_RANK_DEGREE = 12

# The trapezoid rule in normal scores reaches far into the tails, and is exact to rounding for
# smooth quantile functions.
_SCORES = np.linspace(-6.5, 6.5, 1301)
NODES = special.ndtr(_SCORES)
_WEIGHTS = np.exp(-(_SCORES**2) / 2) / np.exp(-(_SCORES**2) / 2).sum()
_FEW_LEVELS = 64
_FAR = 2.5e-4  # the chance of a tail in which a study has hardly any runs
_EVEN = 2.0  # Kolmogorov's distance, times the root of the count, of a sample that is uniform
_SKEWED = 0.25  # a log-uniform input within a factor of 2 has a skewness of 0.47


def legendre(u: NDArray[Any], count: int) -> NDArray[Any]:
    """The orthonormal polynomials on (0, 1), from degree 1, along a new first axis."""
    values = np.empty((count + 1, *u.shape), u.dtype)  # in place, twice as fast as legvander
    x = 2 * u - 1
    values[0], values[1:2] = 1, x
    for k in range(1, count):
        np.multiply(values[k], x, out=values[k + 1])
        values[k + 1] *= (2 * k + 1) / (k + 1)
        values[k + 1] -= k / (k + 1) * values[k - 1]
    values *= np.sqrt(2 * np.arange(count + 1, dtype=u.dtype) + 1).reshape(-1, *[1] * u.ndim)
    return values[1:]


@dataclass(frozen=True, eq=False)
class Law:
    """Rising ``values`` with their probabilities, and the middle of each one's share of (0, 1).

    A ``discrete`` law takes only these values; any other fills the gaps between them. With
    ``logarithm``, the functions of the input start from its logarithm in place of its value. With
    ``edges``, they start from a staircase that has ``heights`` below, between and above those.
    """

    values: Floats
    weights: Floats
    ranks: Floats
    discrete: bool
    logarithm: bool = False
    edges: Floats | None = None
    heights: Floats | None = None

    @cached_property
    def key(self) -> tuple[object, ...]:
        """Equal for equal laws, also where one was read from a file."""
        arrays = self.values, self.weights, self.edges, self.heights
        return self.logarithm, *(x if x is None else x.tobytes() for x in arrays)

    @cached_property
    def table(self) -> tuple[Floats, Floats]:
        """Values and their weights, for means over the law. No cell of theirs spans an edge."""
        if self.edges is None or self.discrete:
            return self.values, self.weights
        at_edges = np.interp(self.edges, self.values, self.ranks)
        ends = np.union1d(np.append(0, np.cumsum(self.weights)), at_edges)
        return self.quantile((ends[1:] + ends[:-1]) / 2), np.diff(ends)

    def quantile(self, u: Floats) -> Floats:
        if self.discrete:
            return self.values[np.searchsorted(np.cumsum(self.weights)[:-1], u)]
        return np.asarray(np.interp(u, *self._knots))

    @cached_property
    def _knots(self) -> tuple[Floats, Floats]:
        """Of the quantile function. A straight one needs only its ends, and so no search."""
        ends = self.ranks[[0, -1]], self.values[[0, -1]]
        bend = np.abs(np.interp(self.ranks, *ends) - self.values).max()
        return ends if bend <= 1e-12 * np.ptp(self.values) else (self.ranks, self.values)

    def standard(self, x: Floats) -> Floats:
        """The value, or its logarithm, with mean 0 and variance 1."""
        mean, deviation = self._moments
        return (self._linked(x) - mean) / deviation

    def basis(self, x: Floats, count: int) -> Floats:
        """The first ``count`` orthonormal functions, as rows.

        The first is the value, in which most models are nearly linear. The others are mostly
        polynomials of the rank, because high powers would hang on the few runs in the tails.
        """
        if count == 1 and self.size and self._powers:
            return self.standard(x)[None]
        if self._uniform:
            return self._raw(x, min(count, MAX_DEGREE))
        mix = self._mix[:count]
        width = int(np.flatnonzero(mix.any(axis=0)).max(initial=0)) + 1
        return mix[:, :width] @ self._raw(x, max(width - 1 - len(self._powers), 0))[:width]

    @property
    def size(self) -> int:
        """How many functions the basis has."""
        return len(self._mix)

    @cached_property
    def linked(self) -> "Law":
        """This law under its logarithm if that mends a skew, and otherwise itself."""
        if self.values[0] <= 0 or len(self.values) < 3 or self.edges is not None:
            return self
        other = Law(self.values, self.weights, self.ranks, self.discrete, True)
        before, after = (
            float(self.weights @ law.standard(self.values) ** 3) for law in (self, other)
        )
        return other if before > max(_SKEWED, 2 * abs(after)) else self

    def _linked(self, x: Floats) -> Floats:
        if self.edges is not None and self.heights is not None:
            return self.heights[np.searchsorted(self.edges, x)]
        return np.log(np.maximum(x, self.values[0] / 2)) if self.logarithm else x

    @cached_property
    def _moments(self) -> tuple[float, float]:
        x, weights = self._linked(self.table[0]), self.table[1]
        mean = float(weights @ x)
        size = float(np.abs(x - mean).max()) or 1.0  # keeps the squares from overflowing
        return mean, size * float(np.sqrt(weights @ ((x - mean) / size) ** 2)) or 1.0

    @cached_property
    def _powers(self) -> list[int]:
        """Those powers of the value whose variance does not lie in the far tails."""
        if self.edges is not None:
            return [1]
        x, far = self.standard(self.values), np.abs(self.ranks - 0.5) > 0.5 - _FAR
        return [
            k for k in (1, 2) if self.discrete or self.weights @ (x ** (2 * k) * (far - 0.25)) < 0
        ]

    @cached_property
    def _uniform(self) -> bool:
        straight = np.sqrt(3) * (2 * self.ranks - 1)
        return not self.discrete and np.abs(self.standard(self.values) - straight).max() < 1e-6

    def _raw(self, x: Floats, degree: int) -> Floats:
        z = self.standard(x)
        if self._uniform:
            return legendre(np.clip(0.5 + z / np.sqrt(12), -0.05, 1.05), degree)
        ranks = np.interp(x, self.values, self.ranks) if degree else z
        return np.vstack([np.ones_like(z), *(z**k for k in self._powers), legendre(ranks, degree)])

    @cached_property
    def _mix(self) -> Floats:
        """Gram-Schmidt combinations of the raw functions, but for any that depend on others."""
        if self._uniform:
            return np.eye(MAX_DEGREE)
        values = self._raw(self.table[0], _RANK_DEGREE) * np.sqrt(self.table[1])
        # Among many evenly spread values, the rank differs from the value only by their jitter.
        least = 0.03 if self.discrete and len(self.values) > _FEW_LEVELS else 1e-3
        mix = np.empty((0, len(values)))
        for row in np.eye(len(values)):
            size = np.linalg.norm(row @ values)
            for _ in range(2):  # twice is enough to make up for rounding
                row = row - (mix @ values @ (row @ values)) @ mix
            left = np.linalg.norm(row @ values)
            if left > least * size:
                mix = np.vstack([mix, row / left])
        return mix[1:]


def law_of(quantile: Callable[[Floats], Floats]) -> Law:
    """Tabulate a quantile function."""
    with np.errstate(all="ignore"):
        x = quantile(NODES)
    finite = np.isfinite(x)
    x, nodes, weights = np.maximum.accumulate(x[finite]), NODES[finite], _WEIGHTS[finite]
    steps = np.flatnonzero(np.diff(x))
    if len(steps) >= _FEW_LEVELS:
        values, which = np.unique(x, return_inverse=True)
        share = np.bincount(which, weights)
        return Law(values, share / share.sum(), np.bincount(which, weights * nodes) / share, False)
    low, high = nodes[steps], nodes[steps + 1]
    for _ in range(32 if len(steps) else 0):  # bisect for the place of each step
        middle = (low + high) / 2
        before = quantile(middle) == x[steps]
        low, high = np.where(before, middle, low), np.where(before, high, middle)
    return _on_levels(np.append(x[steps], x[-1]), np.diff(high, prepend=0, append=1))


def empirical_law(x: Floats) -> Law:
    """The law that takes each of these values with equal chance."""
    values, counts = np.unique(x, return_counts=True)
    law = _on_levels(values, counts / len(x))
    if len(values) > _FEW_LEVELS:
        # A polynomial of the rank would carry the values' jitter into the fit.
        even = law.ranks[0] + np.ptp(law.ranks) * (values - values[0]) / np.ptp(values)
        if np.abs(even - law.ranks).max() < _EVEN / np.sqrt(len(x)):
            return replace(law, ranks=even)
    return law


def _on_levels(values: Floats, weights: Floats) -> Law:
    return Law(values, weights, np.cumsum(weights) - weights / 2, True)
