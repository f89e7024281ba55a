"""A sparse polynomial chaos on the factors selected, grown term by term.

It serves only as a control variate: a poor fit widens the intervals, and biases nothing. It is
fitted to the base runs and to the changes that moves cause. A change is free of all that does not
involve the moved factor, such as a long tail of small inputs, so it can weigh far more than a run.
"""

import itertools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from ..core.arrays import Bools, Floats, Ints
from .basis import Basis

# A product of basis functions, as (column, position in its basis) in rising order of columns.
Term = tuple[tuple[int, int], ...]

_MAX_TERMS = 500
_ROWS_PER_TERM = 5
_MAX_STEPS = 12
_PARENTS = 40  # the largest terms, whose neighbours are the candidates
_SEEDS = (20, 6, 4)  # the busiest columns whose products of 1, 2 and 3 are parents as well
_LOOKAHEAD = 4  # degrees tried beyond the highest in use; symmetric effects skip every other one
_EXACT = 1e-12  # a residual variance not worth lowering
# Squared t-statistics that a term needs. Interactions are far more numerous, so need more.
_TO_ENTER_ALONE, _TO_ENTER, _TO_STAY = 7.0, 11.0, 3.0
_UNDETERMINED = 0.5  # a coefficient's variance over the residual's: less than two runs' worth
_AMPLE_SAMPLES = 72  # a statistic cannot exceed its count of samples, so less is asked of fewer
_PRIOR_RUNS = 8  # the weight of the other factors in judging a factor's residual changes


@dataclass(frozen=True, eq=False)
class Surrogate:
    """``sum(coefficients[k] * terms[k])``; the first term is the constant."""

    terms: tuple[Term, ...]
    coefficients: Floats


@dataclass(frozen=True, eq=False)
class Parts:
    """A surrogate's partial variances; ``holds[i, k]`` says whether term ``k`` has factor ``i``."""

    holds: Floats
    variance: float
    first: Floats
    total: Floats
    pairs: dict[tuple[int, int], float]


@dataclass(frozen=True, eq=False)
class Training:
    """``points`` (columns, rows) lists the base runs, then one run for each move.

    Move ``j`` starts from base run ``source[j]``, and changes the columns that ``owner`` gives to
    ``factor[j]``. ``values`` holds the base runs' outputs, then the changes.
    """

    points: Floats
    values: Floats
    source: Ints
    factor: Ints
    owner: Ints
    n_factors: int
    additive: bool = False  # known to have no interactions
    cluster: Ints | None = None  # rising labels of rows that are not independent of each other

    @property
    def n_base(self) -> int:
        return len(self.values) - len(self.source)


class Features:
    """The basis functions at some points, each computed when first needed."""

    def __init__(self, bases: Sequence[Basis], points: Floats) -> None:
        self.bases, self.points = bases, points
        self._tables = [points[:0]] * len(bases)

    def table(self, column: int, count: int) -> Floats:
        if len(self._tables[column]) < count:
            basis = self.bases[column]
            more = min(count if count <= 2 else count + _LOOKAHEAD, basis.size)
            self._tables[column] = basis.evaluate(self.points[column], more)
        return self._tables[column][:count]

    def of(self, terms: Sequence[Term]) -> Floats:
        """One row for each term."""
        rows = np.ones((len(terms), self.points.shape[1]))
        for row, term in zip(rows, terms, strict=True):
            for column, position in term:
                row *= self.table(column, position + 1)[position]
        return rows


def smoothed_residuals(sums: Floats, counts: Floats, totals: Floats) -> Floats:
    """Each factor's mean squared residual change, drawn to its share of all factors' mean."""
    pooled = sums.sum() / max((counts * totals).sum(), 1e-300)
    return np.asarray((sums + _PRIOR_RUNS * pooled * totals) / (counts + _PRIOR_RUNS))


def partial_variances(m: Surrogate, owner: Ints, n_factors: int) -> Parts:
    """The surrogate's exact ANOVA; ``owner`` gives each column's factor."""
    holds = np.zeros((n_factors, len(m.terms)))
    for k, term in enumerate(m.terms):
        holds[owner[[column for column, _ in term]], k] = 1
    order, squares = holds.sum(axis=0), m.coefficients**2
    pairs: dict[tuple[int, int], float] = {}
    for position in np.flatnonzero(order == 2):
        i, j = np.flatnonzero(holds[:, position]).tolist()
        pairs[i, j] = pairs.get((i, j), 0.0) + squares[position]
    first = holds @ (squares * (order == 1))
    return Parts(holds, float(squares[1:].sum()), first, holds @ squares, pairs)


def fit_surrogate(
    data: Training, bases: Sequence[Basis], start: Iterable[Term], *, goal: float = _EXACT
) -> Surrogate:
    """Grow and prune the terms, from ``start``, until the residual variance is below ``goal``."""
    if data.n_base < 4:
        return Surrogate(((),), np.zeros(1))
    fit = _LeastSquares(data, bases)
    limit = min(_MAX_TERMS + len(bases), len(data.values) // _ROWS_PER_TERM)
    # Every column gets its linear term untested: a few of its own moves may pin it exactly.
    linear: list[Term] = [((c, 0),) for c, basis in enumerate(bases) if basis.size]
    forced = [(), *linear[: len(data.values) // 3]]
    fit.add(list(dict.fromkeys([*forced, *start])))
    fit.solve()
    for _ in range(_MAX_STEPS):
        fit.reweigh()
        room = min(limit - len(fit.terms), max(16, len(fit.terms) // 2))
        added = fit.best_candidates(room) if room > 0 and fit.level > goal else []
        before = fit.level
        fit.add(added)
        fit.solve()
        fit.prune(set(forced))
        if len(added) <= len(fit.terms) // 50 or fit.variance() > 0.99 * before:
            break
    return Surrogate(tuple(fit.terms), fit.coefficients)


class _LeastSquares:
    """Weighted least squares on a changing list of terms."""

    def __init__(self, data: Training, bases: Sequence[Basis]) -> None:
        self.data, self.features = data, Features(bases, data.points)
        self.terms: list[Term] = []
        self.matrix = np.empty((0, len(data.values)))
        self.counts = np.bincount(data.factor, minlength=data.n_factors).astype(np.float64)
        self.totals = self._by_factor(data.values) / np.maximum(self.counts, 1)
        if len(data.source) == 0:  # nothing tells the factors apart but their order
            self.totals = 1.0 / np.arange(1, data.n_factors + 1) ** 2
        self.residual = data.values - np.append(
            np.full(data.n_base, data.values[: data.n_base].mean()), np.zeros(len(data.source))
        )
        self.reweigh()

    def _by_factor(self, values: Floats) -> Floats:
        changes = values[self.data.n_base :]
        return np.bincount(self.data.factor, changes**2, self.data.n_factors).astype(np.float64)

    def variance(self) -> float:
        return float(np.mean(self.residual[: self.data.n_base] ** 2)) + 1e-30

    def reweigh(self) -> None:
        """Weigh each change by its factor's residual; the 2 allows for its heavier tails."""
        self.level = self.variance()
        changes = smoothed_residuals(self._by_factor(self.residual), self.counts, self.totals)
        self.move_weights = self.level / (2 * changes + 1e-6 * self.level)
        self.weights = np.append(np.ones(self.data.n_base), self.move_weights[self.data.factor])

    def rows_of(self, terms: Sequence[Term]) -> Floats:
        rows = self.features.of(terms)
        rows[:, self.data.n_base :] -= rows[:, self.data.source]
        return rows

    def add(self, terms: list[Term]) -> None:
        if terms:
            self.terms += terms
            self.matrix = np.concatenate([self.matrix, self.rows_of(terms)])

    def solve(self) -> None:
        scaled = self.matrix * np.sqrt(self.weights)
        self.gram = scaled @ scaled.T
        self.right = self.matrix @ (self.weights * self.data.values)
        self._coefficients()

    def _coefficients(self) -> None:
        # The ridge is the prior that no coefficient much exceeds the output's deviation.
        ridge = np.diag(np.diag(self.gram) * 1e-12 + self.level)
        root = linalg.cholesky(self.gram + ridge, lower=True, check_finite=False)
        inverse_root = linalg.lapack.dtrtri(root, lower=True)[0]
        self.spread = (inverse_root**2).sum(axis=0)
        self.coefficients = inverse_root.T @ (inverse_root @ self.right)
        self.residual = self.data.values - self.coefficients @ self.matrix

    def prune(self, forced: set[Term]) -> None:
        """Drop weak terms, then any whose coefficient the runs leave open."""
        noise = max(self.variance(), _EXACT / 100)
        weak = self.coefficients**2 <= _TO_STAY * noise * self.spread
        self._drop(weak & [term not in forced for term in self.terms])
        # With rare discrete inputs some combinations never occur. A term that differs from others
        # only there would fit perfectly, and invent a variance.
        while (open_ := np.flatnonzero(self.spread[1:] > _UNDETERMINED) + 1).size:
            order = np.array([len(self.terms[k]) for k in open_])
            self._drop(np.isin(np.arange(len(self.terms)), open_[order == order.max()]))

    def _drop(self, dropped: Bools) -> None:
        if dropped.any():
            keep = ~dropped
            self.terms = list(itertools.compress(self.terms, keep))
            self.matrix, self.right = self.matrix[keep], self.right[keep]
            self.gram = self.gram[np.ix_(keep, keep)]
            self._coefficients()

    def best_candidates(self, count: int) -> list[Term]:
        """Score every product of a parent and a basis function at once, then test the best."""
        data = self.data
        parents: list[Term] = [()] if data.additive else self._parents()
        highest = np.zeros(len(data.owner), dtype=np.intp)
        for column, position in itertools.chain.from_iterable(self.terms):
            highest[column] = max(highest[column], position)
        ahead = np.where(self.totals[data.owner] > 0.01 * self.totals.max(initial=0), _LOOKAHEAD, 1)
        tables = [self.features.table(c, n + 1) for c, n in enumerate(highest + ahead)]
        atoms = [(c, position) for c, table in enumerate(tables) for position in range(len(table))]
        if not atoms:
            return []
        weighted = self.weights * self.residual
        pull = weighted.copy()
        pull[: data.n_base] -= np.bincount(data.source, weighted[data.n_base :], data.n_base)
        products = (self.features.of(parents) * pull) @ np.concatenate(tables).T
        gain = (2 * self.counts * self.move_weights)[data.owner]
        of_parent = np.array([gain[[c for c, _ in parent]].sum() for parent in parents])
        scores = products**2 / (data.n_base + of_parent[:, None] + gain[[c for c, _ in atoms]])

        shortlist: dict[Term, None] = {}
        taken = set(self.terms)
        likely = np.flatnonzero(scores > _TO_STAY * self.level)
        for index in likely[np.argsort(-scores.flat[likely], kind="stable")]:
            parent, atom = parents[index // len(atoms)], atoms[index % len(atoms)]
            term = tuple(sorted((*parent, atom)))
            if term not in taken and all(column != atom[0] for column, _ in parent):
                shortlist[term] = None
                if len(shortlist) == 2 * count:
                    break
        parts = self.rows_of(list(shortlist)) * weighted
        if data.cluster is not None:
            parts = np.add.reduceat(parts, np.flatnonzero(np.diff(data.cluster, prepend=-1)), 1)
        squared_t = parts.sum(axis=1) ** 2 / ((parts**2).sum(axis=1) + 1e-300)
        needed = [_TO_ENTER if len(term) > 1 else _TO_ENTER_ALONE for term in shortlist]
        squared_t *= max(_AMPLE_SAMPLES / parts.shape[1], 1)
        return list(itertools.compress(shortlist, squared_t > needed))[:count]

    def _parents(self) -> list[Term]:
        largest = [self.terms[k] for k in np.argsort(-np.abs(self.coefficients))[:_PARENTS]]
        shorter = [term[:k] + term[k + 1 :] for term in largest for k in range(len(term))]
        # Factors that act only together have no term of their own to grow from.
        busiest = np.argsort(-self.totals[self.data.owner], kind="stable")[: _SEEDS[0]].tolist()
        atoms = [(c, 0) for c in busiest if self.features.bases[c].size]
        seeds = [
            tuple(sorted(term))
            for order, width in enumerate(_SEEDS, 1)
            for term in itertools.combinations(atoms[:width], order)
        ]
        return list(dict.fromkeys([(), *largest, *shorter, *seeds]))
