"""Mean square effects of many sign patterns at once, as variance components (MINQUE).

A pair's values are ``sum_w c_w chi_w`` plus what is left out, where ``chi_w`` is the product of
the signs of the factors in ``w``. Their covariance is linear in the mean squares ``E[c_w**2]``,
so these follow from linear equations that are unbiased for any weights. Unlike least squares
block by block, that works with more terms than subsets.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Bools, Floats, Ints

_REWEIGHTS = 6  # the weights need only be roughly right
_WEIGHT_FLOOR = 1e-8  # keeps the weighted covariance invertible in double precision


@dataclass(frozen=True, eq=False)
class Cells:
    """Pairs in cells of one shape; the pairs of a cell share their block and failed subsets."""

    block: Ints  # (cells,)
    pairs: Ints  # (cells, pairs)
    present: Bools  # (cells, subsets)


@dataclass(frozen=True, eq=False)
class Components:
    """``squares[w]`` is ``E[c_w**2]``, and its last entry the variance that no term explains.

    The error of ``squares`` is about the sum of the rows of ``influence``, one for each pair.
    ``apply`` gives those two for other values with the same gaps, by the same weights.
    """

    squares: Floats
    influence: Floats
    pair_unexplained: Floats
    apply: Callable[[Floats], tuple[Floats, Floats]]


def group_cells(values: Floats, block_of: Ints) -> list[Cells]:
    """Sort the pairs of ``values``, of shape ``(pairs, subsets)``, into cells."""
    present = ~np.isnan(values)
    cells: dict[tuple[int, bytes], list[int]] = {}
    for pair in np.flatnonzero(present.sum(axis=1) >= 2):
        cells.setdefault((block_of[pair], present[pair].tobytes()), []).append(int(pair))
    by_size: dict[int, list[list[int]]] = {}
    for members in cells.values():
        by_size.setdefault(len(members), []).append(members)
    arrays = (np.array(members) for members in by_size.values())
    return [Cells(block_of[pairs[:, 0]], pairs, present[pairs[:, 0]]) for pairs in arrays]


def fit_components(
    values: Floats, patterns: Floats, cells: Sequence[Cells], *, centre: bool
) -> Components:
    """Fit ``values`` (pairs, subsets) by ``patterns`` (blocks, subsets, terms).

    With ``centre``, each pair also has a free constant.
    """
    parts = [_Part(patterns[group.block], values, group, centre) for group in cells]
    n_terms = patterns.shape[2]
    spread = np.mean([np.mean(part.values**2) for part in parts]) + _WEIGHT_FLOOR
    weights = np.append(np.full(n_terms, spread / (n_terms + 1)), spread / 10)
    for _ in range(_REWEIGHTS):  # fixed-point steps towards the restricted maximum likelihood
        moments = [part.weigh(weights) for part in parts]
        seen, expected = np.sum(moments, axis=0)
        weights = weights * seen / np.maximum(expected, 1e-300)
        floor = _WEIGHT_FLOOR * max(weights.sum(), 1.0)
        weights = np.maximum(weights, np.append(np.full(n_terms, weights[-1] / 1e4), floor))
    for part in parts:
        part.weigh(weights)
    information = np.sum([part.information() for part in parts], axis=0)
    size = np.sqrt(np.maximum(np.diag(information), 1e-300))
    scaled = information / size / size[:, None] + 1e-10 * np.eye(n_terms + 1)
    inverse = np.linalg.inv(scaled) / size / size[:, None]

    def apply(values: Floats) -> tuple[Floats, Floats]:
        seen = [part.sums_of_squares(part.arranged(values)) for part in parts]
        squares = inverse @ np.sum([sums.sum(axis=(0, 1)) for sums in seen], axis=0)
        influence = np.zeros((len(values), n_terms + 1))
        for part, sums in zip(parts, seen, strict=True):
            influence[part.cells.pairs] = (sums - part.expected(squares)[:, None]) @ inverse
        return squares, influence

    unexplained = np.full(len(values), np.nan)
    for part in parts:
        unexplained[part.cells.pairs] = part.unexplained()
    return Components(*apply(values), unexplained, apply)


class _Part:
    """The sums over one group of cells, at the weights last given to `weigh`."""

    def __init__(self, patterns: Floats, values: Floats, cells: Cells, centre: bool) -> None:
        self.cells, self.centre = cells, centre
        self.present = cells.present[:, :, None].astype(np.float64)
        self.patterns = patterns * self.present
        self.values = self.arranged(values)
        self.n_pairs = cells.pairs.shape[1]

    def arranged(self, values: Floats) -> Floats:
        """These cells' values, of shape ``(cells, subsets, pairs)``, and 0 where absent."""
        values = np.asarray(
            np.nan_to_num(values[self.cells.pairs]).transpose(0, 2, 1) * self.present
        )
        if self.centre:
            mean = values.sum(axis=1, keepdims=True) / self.present.sum(axis=1, keepdims=True)
            return np.asarray(values - self.present * mean)
        return values

    def covariance(self, squares: Floats) -> Floats:
        identity = np.eye(self.patterns.shape[1])
        terms = (self.patterns * squares[:-1]) @ self.patterns.transpose(0, 2, 1)
        covariance: Floats = terms + squares[-1] * identity
        return covariance

    def weigh(self, weights: Floats) -> tuple[Floats, Floats]:
        """Each term's weighted sum of squares, and what it would be if the weights were right."""
        precision = np.linalg.inv(self.covariance(weights))
        precision *= self.present * self.present.transpose(0, 2, 1)
        if self.centre:
            sums = precision.sum(axis=2, keepdims=True)
            precision -= sums * sums.transpose(0, 2, 1) / sums.sum(axis=1, keepdims=True)
        self.precision, self.dual = precision, precision @ self.patterns
        expected = np.append(
            np.einsum("cnt,cnt->t", self.patterns, self.dual), np.einsum("cnn->", precision)
        )
        return self.sums_of_squares(self.values).sum(axis=(0, 1)), self.n_pairs * expected

    def sums_of_squares(self, values: Floats) -> Floats:
        """For each cell and pair, those of the terms and then that of the remainder."""
        remainder = ((self.precision @ values) ** 2).sum(axis=1)[..., None]
        return np.concatenate([(values.transpose(0, 2, 1) @ self.dual) ** 2, remainder], axis=2)

    def information(self) -> Floats:
        """How the sums of squares depend on the true mean squares."""
        n_terms = self.patterns.shape[2]
        matrix = np.zeros((n_terms + 1, n_terms + 1))
        for patterns, dual in zip(self.patterns, self.dual, strict=True):
            matrix[:-1, :-1] += (patterns.T @ dual) ** 2
        matrix[-1, :-1] = matrix[:-1, -1] = (self.dual**2).sum(axis=(0, 1))
        matrix[-1, -1] = (self.precision**2).sum()
        return np.asarray(self.n_pairs * matrix)

    def expected(self, squares: Floats) -> Floats:
        """The sums of squares that a pair of each cell would have under ``squares``."""
        covariance = self.covariance(squares)
        terms = (self.dual * (covariance @ self.dual)).sum(axis=1)
        noise = (self.precision * (covariance @ self.precision)).sum(axis=(1, 2))
        return np.column_stack([terms, noise])

    def unexplained(self) -> Floats:
        """Each pair's residual variance."""
        norm = np.maximum((self.precision**2).sum(axis=(1, 2)), 1e-300)
        variance: Floats = ((self.precision @ self.values) ** 2).sum(axis=1) / norm[:, None]
        return variance
