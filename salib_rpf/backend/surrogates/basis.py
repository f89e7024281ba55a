"""Functions of one input that are orthonormal under its own distribution."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from ..core.arrays import Floats
from ..core.space import InputSpace

MAX_DEGREE = 20

# The trapezoid rule in normal scores reaches far into the tails, and is exact to rounding for
# smooth quantile functions.
_SCORES = np.linspace(-7.5, 7.5, 3001)
_NODES = special.ndtr(_SCORES)
_WEIGHTS = np.exp(-(_SCORES**2) / 2) / np.exp(-(_SCORES**2) / 2).sum()
_QUADRATURE_ERROR = 1e-4  # of that rule where the quantile function has kinks or many steps
_FEW_LEVELS = 64
_VALUES_PER_DEGREE = 12
_COMPACT = 2.3  # kurtosis: 1.8 for a uniform input, 3 for a normal one
_FAR = np.abs(_SCORES) > 3.5  # where a study has hardly any runs


@dataclass(frozen=True, eq=False)
class Basis:
    """``evaluate(u, count)`` gives the first ``count`` functions, of ``size``, as rows.

    ``error`` is how far their inner products may be from 0 and 1.
    """

    evaluate: Callable[[Floats, int], Floats]
    size: int
    error: float = 0.0


def legendre(u: Floats, count: int) -> Floats:
    """The orthonormal polynomials on (0, 1), from degree 1."""
    values = np.empty((count + 1, len(u)))  # in place, twice as fast as NumPy's legvander
    x = 2 * u - 1
    values[0], values[1:2] = 1, x
    for k in range(1, count):
        np.multiply(values[k], x, out=values[k + 1])
        values[k + 1] *= (2 * k + 1) / (k + 1)
        values[k + 1] -= k / (k + 1) * values[k - 1]
    values *= np.sqrt(2.0 * np.arange(count + 1) + 1)[:, None]
    return values[1:]


def basis_of(space: InputSpace, column: int) -> Basis:
    """A basis that starts with the input's own value, in which most models are nearly linear."""
    if space.dependent[space.factor_of[column]]:
        return Basis(legendre, MAX_DEGREE)

    def quantile(u: Floats) -> Floats:
        return space.transform(u[:, None].copy(), np.array([column]))[:, 0]

    with np.errstate(all="ignore"):
        x = quantile(_NODES)
        if not np.isfinite(x).all():
            return Basis(legendre, MAX_DEGREE)
    steps = np.flatnonzero(np.diff(x))
    if len(steps) < _FEW_LEVELS:
        return _discrete(quantile, _NODES[steps], _NODES[steps + 1])
    mean = float(_WEIGHTS @ x)
    scale = float(np.abs(x - mean)[~_FAR].max()) or 1.0
    x = (x - mean) / scale
    if np.abs(x - x[-1] * (2 * _NODES - 1)).max() < 1e-6:
        return Basis(legendre, MAX_DEGREE)
    # A power whose variance lies in the far tails would be fitted on next to no runs.
    with np.errstate(over="ignore", invalid="ignore"):
        powers = [k for k in (1, 2) if _WEIGHTS @ (x ** (2 * k) * (_FAR - 0.25)) < 0]

    def raw(u: Floats, x: Floats) -> Floats:
        return np.vstack([np.ones_like(u), *(x**k for k in powers), legendre(u, MAX_DEGREE // 2)])

    mix = _orthonormalizer(raw(_NODES, x), _WEIGHTS)

    def evaluate(u: Floats, count: int) -> Floats:
        return mix[:count] @ raw(u, (quantile(u) - mean) / scale)

    return Basis(evaluate, len(mix), _QUADRATURE_ERROR)


def _discrete(quantile: Callable[[Floats], Floats], low: Floats, high: Floats) -> Basis:
    """Polynomials in the value of an input whose steps lie in these brackets."""
    if len(low) == 0:
        return Basis(lambda u, count: np.empty((0, len(u))), 0)
    below = quantile(low)
    for _ in range(32):
        middle = (low + high) / 2
        before = quantile(middle) == below
        low, high = np.where(before, middle, low), np.where(before, high, middle)
    levels = np.append(below, quantile(_NODES[-1:]))
    scaled = (levels - levels.min()) / np.ptp(levels)
    raw = np.vstack([np.ones_like(levels), legendre(scaled, min(len(low), MAX_DEGREE // 2))])
    table = _orthonormalizer(raw, np.diff(high, prepend=0, append=1)) @ raw
    return Basis(lambda u, count: table[:count, np.searchsorted(high, u)], len(table))


def _orthonormalizer(raw: Floats, weights: Floats) -> Floats:
    """Gram-Schmidt combinations of the rows, without the constant and any that depend on others."""
    values = raw * np.sqrt(weights)
    mix = np.empty((0, len(raw)))
    for row in np.eye(len(raw)):
        size = np.linalg.norm(row @ values)
        for _ in range(2):  # twice is enough to make up for rounding
            row = row - (mix @ values @ (row @ values)) @ mix
        left = np.linalg.norm(row @ values)
        if left > 1e-4 * size:
            mix = np.vstack([mix, row / left])
    return mix[1:]


def empirical_basis(values: Floats) -> Basis:
    """A basis that is orthonormal over these values; it takes their positions in place of ``u``."""
    levels, which, counts = np.unique(values, return_inverse=True, return_counts=True)
    if len(levels) < 2 or not np.isfinite(levels).all():
        return Basis(lambda u, count: np.empty((0, len(u))), 0)
    weights = counts / len(values)
    x = (levels - levels[0]) / np.ptp(levels)
    centred = x - weights @ x
    kurtosis = weights @ centred**4 / (weights @ centred**2) ** 2
    degree = min(len(levels) - 1, MAX_DEGREE, max(len(values) // _VALUES_PER_DEGREE, 2))
    if kurtosis < _COMPACT:
        raw = np.vstack([np.ones_like(x), legendre(x, degree)])
    else:  # high powers would hang on the few values in the tails, so use those of the rank
        ranks = np.cumsum(weights) - weights / 2
        powers = [x, x**2] if kurtosis < 2 * _COMPACT else [x]
        raw = np.vstack([np.ones_like(x), *powers, legendre(ranks, degree // 2)])
    table = (_orthonormalizer(raw, weights) @ raw)[:, which]
    return Basis(lambda u, count: table[:count, u.astype(np.intp)], len(table))
