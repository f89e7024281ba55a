"""Sparse polynomial chaos, fitted to one plain sample: the strongest rival on a small budget.

Terms are chosen by forward selection, and each pays for the size of the family that it was picked
from. The method gives no intervals and no bound on what it leaves out, and it understates total
indices.
"""

from typing import TypeAlias

import numpy as np
from numpy.polynomial.legendre import legvander
from numpy.typing import NDArray

from ..backend.core.arrays import Floats, Ints

# A product of basis functions, each given as (input, degree - 1), in the order of the inputs.
Term: TypeAlias = tuple[tuple[int, int], ...]

_SCANNED, _DEGREE = 4, 8  # basis functions tried on every input, and on the leading ones
_LEADING_INPUTS, _LEADING_TERMS = 12, 8  # those that are refined, and multiplied by others
_SHORTLIST = 25  # candidates that each scan passes on to the exact test
_MOST_TERMS = 400
_EXACT = 1e-10  # of the variance: a fit that leaves less is finished
_COLUMNS_AT_A_TIME = 500
# What a term pays by degree, in deviance, beyond twice the logarithm of its family's size.
_ALONE = np.array([-3.0, 2, 6, 6])
_TIMES_NEW_INPUT = np.array([3.0, 6, 9, 9])
_TIMES_USED_INPUT = np.array([3.0, 5, 7, 7])
_REFINEMENT = 4  # and 1 more for each degree


def sparse_chaos(X: Floats, y: Floats, factor_of: Ints | None = None) -> dict[str, Floats]:
    """``S1`` and ``ST`` of each column of ``X``, or of each factor that ``factor_of`` names.

    The columns must be independent, and each must vary. An index is the sum of its terms' squared
    coefficients, over that of all terms plus the variance of the leave-one-out residuals.
    """
    basis = _Basis(X)
    fit = _Fit(y)
    while len(fit.terms) < min(len(y) // 2, _MOST_TERMS) and fit.residual.var() > _EXACT * y.var():
        if not fit.grow(basis, _candidates(basis, fit, y)):
            break
    table = np.column_stack([np.ones(len(y)), *map(basis.column, fit.terms)])
    squares = np.linalg.lstsq(table, y, rcond=None)[0][1:] ** 2
    shares = squares / (squares.sum() + fit.held_out_residual().var())

    factor_of = np.arange(X.shape[1]) if factor_of is None else factor_of
    first, total = np.zeros((2, factor_of.max() + 1))
    for term, share in zip(fit.terms, shares, strict=True):
        factors = np.unique(factor_of[[i for i, _ in term]])
        total[factors] += share
        first[factors] += share * (len(factors) == 1)
    return {"S1": first, "ST": total}


class _Basis:
    """The terms' values at the runs. ``scanned`` has a row for each input and low degree."""

    def __init__(self, X: Floats) -> None:
        self._X = X
        self.n_inputs = X.shape[1]
        starts = range(0, self.n_inputs, _COLUMNS_AT_A_TIME)
        blocks = [_functions(X[:, k : k + _COLUMNS_AT_A_TIME], _SCANNED) for k in starts]
        self.scanned = np.concatenate(blocks).reshape(-1, len(X))
        self._of_input: dict[int, Floats] = {}
        self._of_term: dict[Term, Floats] = {}

    def column(self, term: Term) -> Floats:
        if term not in self._of_term:
            self._of_term[term] = np.prod([self._own(i)[degree] for i, degree in term], axis=0)
        return self._of_term[term]

    def _own(self, i: int) -> Floats:
        if i not in self._of_input:
            self._of_input[i] = _functions(self._X[:, [i]], _DEGREE)[0].astype(float)
        return self._of_input[i]


def _functions(X: Floats, degree: int) -> NDArray[np.float32]:
    """Each input's value, then polynomials of its rank, orthonormal on the sample.

    The shape is ``(inputs, degree, runs)``.
    """
    n = len(X)
    ranks = (X.argsort(axis=0).argsort(axis=0).T + 0.5) / n
    raw = legvander(2 * ranks - 1, degree)
    raw[..., 1] = (X.T - X.mean(axis=0)[:, None]) / X.std(axis=0)[:, None]
    return np.asarray((np.linalg.qr(raw)[0][..., 1:] * n**0.5).swapaxes(1, 2), dtype=np.float32)


class _Fit:
    """Least squares on a growing list of terms, by Gram-Schmidt."""

    def __init__(self, y: Floats) -> None:
        self.terms: list[Term] = []
        self.residual: Floats = y - y.mean()
        self._orthonormal = [np.full(len(y), len(y) ** -0.5)]

    def grow(self, basis: _Basis, costs: dict[Term, float]) -> bool:
        """Take the best few candidates that earn their cost. Return whether any did."""
        terms, n_before = [term for term in costs if term not in self.terms], len(self.terms)
        if not terms:
            return False
        cost = np.array([costs[term] for term in terms])
        columns, known = np.array([basis.column(t) for t in terms]), np.array(self._orthonormal)
        columns -= (columns @ known.T) @ known
        for _ in range(1 + n_before // 6):
            r = self.residual
            norms = (columns**2).sum(axis=1) + 1e-9
            share = np.minimum((columns @ r) ** 2 / norms / (r @ r), 1 - 1e-15)
            gain = -(len(r) - len(self.terms) - 1) * np.log1p(-share) - cost
            best = gain.argmax()
            if gain[best] < 0 or norms[best] < 1e-3:
                break
            q = columns[best] / np.sqrt(norms[best])
            self._orthonormal.append(q)
            self.terms.append(terms[best])
            self.residual, columns = r - q * (q @ r), columns - np.outer(columns @ q, q)
        return len(self.terms) > n_before

    def held_out_residual(self) -> Floats:
        leverage = (np.array(self._orthonormal) ** 2).sum(axis=0)
        return np.asarray(self.residual / (1 - leverage))


def _candidates(basis: _Basis, fit: _Fit, y: Floats) -> dict[Term, float]:
    """The terms worth an exact test, and what each must gain."""
    r, p = fit.residual, basis.n_inputs
    alone = np.tile(2 * np.log(p) + _ALONE, p)
    scores = (basis.scanned @ r.astype(np.float32)) ** 2 / (r @ r) - alone
    costs: dict[Term, float] = {
        (divmod(int(k), _SCANNED),): alone[k] for k in np.argsort(-scores)[:_SHORTLIST]
    }
    if not fit.terms:
        return costs
    ranked = sorted(fit.terms, key=lambda term: -abs(basis.column(term) @ y))
    used = list(dict.fromkeys(i for term in ranked for i, _ in term))
    leading = used[:_LEADING_INPUTS]
    costs |= {((i, d),): _REFINEMENT + d for i in leading for d in range(_DEGREE)}
    parents = list(dict.fromkeys(ranked[:_LEADING_TERMS] + [((i, 0),) for i in leading]))
    return costs | _products(basis, r, parents, used)


def _products(basis: _Basis, r: Floats, parents: list[Term], used: list[int]) -> dict[Term, float]:
    """The best products of a parent and one function of another input, with their costs."""
    cost = np.tile(2 * np.log(basis.n_inputs) + _TIMES_NEW_INPUT, (basis.n_inputs, 1))
    cost[used] = 2 * np.log(len(used)) + _TIMES_USED_INPUT
    pull = (np.array([basis.column(term) for term in parents]) * r).astype(np.float32)
    scores = (pull @ basis.scanned.T) ** 2 / (pull**2).sum(axis=1)[:, None] - cost.ravel()
    found = {}
    for k in np.argpartition(-scores.ravel(), min(_SHORTLIST, scores.size - 1))[:_SHORTLIST]:
        row, function = divmod(int(k), len(basis.scanned))
        i, degree = divmod(function, _SCANNED)
        if all(j != i for j, _ in parents[row]):
            found[tuple(sorted((*parents[row], (i, degree))))] = cost[i, degree]
    return found
