"""A sparse polynomial chaos, grown by forward selection.

Each term must lower ``n log(RSS)`` by more than chance would among the family of terms that it was
picked from: little for a further degree of an input in use, and most for a product with a new one.
"""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from ..core.arrays import Bools, Floats, Ints
from .laws import Law
from .protocol import SCANNED, Training
from .whitening import Whitening

# A product of basis functions, as (column, position in its basis) in rising order of columns.
Term = tuple[tuple[int, int], ...]

EXACT = 1e-10  # a residual variance not worth lowering

_MAX_TERMS = 500
_MAX_STEPS = 30
_PARENTS = 16  # the largest terms, whose products with any input are candidates
_LEADERS = 12  # the busiest columns, whose further degrees are always candidates
_SEEDS = (12, 6, 5)  # those whose products of 1, 2 and 3 are parents, with or without a term
_JOINED = 4  # the same for products of 2 among the columns in use
_RESTLESS = 3
_LOOKAHEAD = 4  # degrees tried beyond the highest in use; symmetric effects skip every other one
# The next constants gave the least held-out error on 200 plain runs and on designs of 16 pairs.
_LINEAR, _CURVE, _PRODUCT = 1.0, 5.0, 4.0  # each family's price, beside that of its size
_ORDER, _DEGREE = 8.0, 1.5  # a product's, for each input beyond two and each degree beyond one
_TO_STAY, _SHRINKING = 0.9, 0.6  # of a term's price
_LENIENCY = 0.3  # the power of loudness while the residual still holds terms to be found
_MOST_INFLATION = 15.0  # of a coefficient's variance by terms that the runs cannot tell from it
MET = 0.3  # the least mean square of a product on the runs; under the inputs' laws it is 1
_UNDETERMINED = 0.5  # a coefficient's variance over the residual's: less than two runs' worth


@dataclass(frozen=True, eq=False)
class Polynomial:
    """``sum(coefficients[k] * terms[k])``; the first term is the constant.

    The terms are orthonormal under independent columns with these ``laws``.
    """

    terms: tuple[Term, ...]
    coefficients: Floats
    columns: Ints
    laws: tuple[Law, ...]

    def parts(self, X: Floats) -> Floats:
        """Each term's part in the prediction, as rows."""
        return self._features(X).of(self.terms) * self.coefficients[:, None]

    def predict(self, X: Floats) -> Floats:
        return self.coefficients @ self._features(X).of(self.terms)

    def around(self, column: int, X: Floats) -> tuple[Floats, Floats]:
        """The sum of the terms that hold this column, and what its first function is times."""
        features, mine = self._features(X), [column in dict(term) for term in self.terms]
        terms, values = list(itertools.compress(self.terms, mine)), self.coefficients[mine]
        others = [tuple(part for part in term if part[0] != column) for term in terms]
        first = values * [(column, 0) in term for term in terms]
        return values @ features.of(terms), first @ features.of(others)

    def holds(self) -> Bools:
        """Whether each column, by its position in ``columns``, is in each term."""
        place = {column: k for k, column in enumerate(self.columns.tolist())}
        holds = np.zeros((len(place), len(self.terms)), dtype=bool)
        for k, term in enumerate(self.terms):
            holds[[place[column] for column, _ in term], k] = True
        return holds

    def swapped(self, A: Floats, B: Floats, sets: Sequence[Ints]) -> Floats:
        a, b, holds = self._features(A), self._features(B), self.holds()
        parts = a.of(self.terms) * self.coefficients[:, None]
        out = np.tile(parts.sum(axis=0), (len(sets), 1))
        for row, places in zip(out, sets, strict=True):
            touched = np.flatnonzero(holds[places].any(axis=0))
            moved = dict.fromkeys(self.columns[places].tolist(), b)
            row += self.coefficients[touched] @ a.of([self.terms[k] for k in touched], moved)
            row -= parts[touched].sum(axis=0)
        return out

    def _features(self, X: Floats) -> "Features":
        features = Features(len(X))
        for column, law, x in zip(self.columns.tolist(), self.laws, X.T, strict=True):
            features.inputs[column] = law, x
        return features


class Features:
    """The basis functions at some points, each computed when first needed."""

    def __init__(self, n_points: int) -> None:
        self.n_points = n_points
        self.inputs: dict[int, tuple[Law, Floats]] = {}
        self._tables: dict[int, Floats] = {}

    def function(self, column: int, position: int) -> Floats:
        if len(self._tables.get(column, ())) <= position:
            law, x = self.inputs[column]
            self._tables[column] = law.basis(
                x, 1 if position == 0 else 4 if position < 4 else 2 * position
            )
        return np.asarray(self._tables[column][position])

    def of(self, terms: Sequence[Term], moved: "dict[int, Features] | None" = None) -> Floats:
        """One row for each term; ``moved`` gives other points for some columns."""
        rows, moved = np.ones((len(terms), self.n_points)), moved or {}
        for row, term in zip(rows, terms, strict=True):
            for column, position in term:
                row *= moved.get(column, self).function(column, position)
        return rows


def fit_polynomial(data: Training) -> Polynomial:
    """Grow and prune the terms, from those of ``data.start``."""
    fit = _Fit(data)
    limit = min(_MAX_TERMS, len(data.y) // 2)
    for _ in range(_MAX_STEPS):
        room = min(limit - len(fit.terms), 4 + len(fit.terms) // 2)
        if room <= 0 or fit.level < EXACT or not fit.grow(room):
            break
    fit.prune(strictly=True)
    columns = list(dict.fromkeys(column for term in fit.largest() for column, _ in term))
    laws = tuple(map(data.law, columns))
    return Polynomial(tuple(fit.terms), fit.shrunk(), np.array(columns, dtype=np.intp), laws)


class _Prices:
    """What a term must gain: twice the log of the odds against one of its family being real.

    The families are linear terms, further degrees and products. The more of a family are in the
    fit, the likelier the next one is, as in control of the false discovery rate.
    """

    def __init__(self, terms: Sequence[Term], known: Sequence[int], n_inputs: int) -> None:
        self.used = list(dict.fromkeys([*(column for term in terms for column, _ in term), *known]))
        n_products = sum(len(term) > 1 for term in terms)
        n_linear = sum(len(term) == 1 and term[0][1] == 0 for term in terms)
        k, n_curves = len(self.used) + 2, len(terms) - n_linear - n_products
        self.linear = max(2 * np.log(max(n_inputs, 20) / (1 + n_linear)), 2) + _LINEAR
        self.curve = max(2 * np.log(2 * k / (1 + n_curves / 2)), 0) + _CURVE
        self.product = max(2 * np.log(k * min(k, _PARENTS) / (1 + n_products / 2)), 0) + _PRODUCT
        self.newcomer = 2 * np.log(max(n_inputs, 20))

    def table(self, parents: Sequence[Term], n_columns: int, places: Sequence[int]) -> Floats:
        """By parent, the first being none, degree and column; ``places`` are those in use."""
        degrees = np.array([0, 0, 2, 2.0])[:, None]
        cost = np.empty((len(parents), SCANNED, n_columns))
        cost[0], cost[1:] = self.newcomer + 2 + 2 * degrees, self.newcomer + 5 + 2 * degrees
        cost[0, 0] = self.linear
        cost[0][:, places], cost[1:, :, places] = self.curve + degrees, self.product + 1.5 * degrees
        cost[1:] += np.reshape([*map(_intricacy, parents[1:])], (-1, 1, 1))
        return cost

    def of(self, term: Term) -> float:
        if len(term) > 1:
            return float(self.product + _intricacy(term) - _ORDER)
        return float(self.curve + term[0][1] / 2 if term and term[0][1] else self.linear)


def _intricacy(term: Term) -> float:
    return _ORDER * (len(term) - 1) + _DEGREE * sum(position for _, position in term)


class _Fit:
    """Generalised least squares on a changing list of terms."""

    def __init__(self, data: Training) -> None:
        self.data, self.features = data, Features(len(data.y))
        start = data.start if isinstance(data.start, Polynomial) else None
        self.terms: list[Term] = [t for t in start.terms if self._exists(t)] if start else [()]
        self.raw = self.features.of(self.terms)
        self.coefficients = np.zeros(len(self.terms))
        self.coefficients[0] = data.y.mean()
        if start and len(start.terms) == len(self.terms):
            self.coefficients = start.coefficients
        self._weigh()
        self.prune()

    def largest(self) -> list[Term]:
        return [self.terms[1 + k] for k in np.argsort(-np.abs(self.coefficients[1:]))]

    def _prices(self) -> _Prices:
        return _Prices(
            self.largest(), self.data.columns[: self.data.n_known].tolist(), self.data.n_inputs
        )

    def shrunk(self) -> Floats:
        """The coefficients, with those that only just paid their price drawn towards 0."""
        variances = self.level * (self.inverse_root**2).sum(axis=0)
        doubt = _SHRINKING * variances * [*map(self._prices().of, self.terms)]
        squares = self.coefficients**2
        ridge = doubt / np.maximum(squares - doubt, 0.1 * squares + 1e-300) * self.level / variances
        ridge[0] = 0
        gram = self.gram + np.diag(ridge + 1e-11 * (1 + np.diag(self.gram)))
        return np.asarray(
            linalg.cho_solve(linalg.cho_factor(gram, check_finite=False), self.rows @ self.y)
        )

    def _exists(self, term: Term) -> bool:
        inputs, data = self.features.inputs, self.data
        for column, _ in term:
            if column not in inputs:
                inputs[column] = data.law(column), data.X[:, data.position[column]]
        return all(position < inputs[column][0].size for column, position in term)

    def _weigh(self) -> None:
        self.whiten = Whitening(self.data.kinship, self.data.y - self.coefficients @ self.raw)
        self.rows, self.y = self.whiten(self.raw), self.whiten(self.data.y)
        self.gram = self.rows @ self.rows.T
        self._solve()
        self.weighed_at = self.level

    def _solve(self) -> None:
        ridge = np.diag(np.diag(self.gram) * 1e-11 + 1e-11)
        root = linalg.cholesky(self.gram + ridge, lower=True, check_finite=False)
        self.inverse_root = linalg.lapack.dtrtri(root, lower=True)[0]
        self.coefficients = self.inverse_root.T @ (self.inverse_root @ (self.rows @ self.y))
        self.residual = self.y - self.coefficients @ self.rows
        self.free = max(len(self.y) - len(self.terms), 1)
        self.level = float(self.residual @ self.residual) / self.free + EXACT / 100

    def prune(self, *, strictly: bool = False) -> None:
        """Drop weak terms one by one, and any whose coefficient the runs leave open."""
        inverse, values = self.inverse_root.T @ self.inverse_root, self.coefficients.copy()
        order = np.array([len(term) for term in self.terms])
        keep = np.ones(len(values), dtype=bool)
        loudness = self._loudness(self.rows, self.residual[None]) ** (1 if strictly else _LENIENCY)
        needed = _TO_STAY * loudness * [*map(self._prices().of, self.terms)]
        while True:
            spread = np.maximum(np.diag(inverse), 1e-300)
            worth = np.where(
                spread > _UNDETERMINED, -order, values**2 / spread / self.level / needed
            )
            worth[~keep | (order == 0)] = np.inf
            if worth[k := int(worth.argmin())] > 1:
                break
            keep[k], column = False, inverse[k] / spread[k]
            values -= values[k] * column
            inverse = linalg.blas.dger(-spread[k], column, column, a=inverse, overwrite_a=True)
        if not keep.all():
            self.terms = list(itertools.compress(self.terms, keep))
            self.raw, self.rows, self.gram = (
                self.raw[keep],
                self.rows[keep],
                self.gram[keep][:, keep],
            )
            self._solve()

    def _loudness(self, rows: Floats, left: Floats) -> Floats:
        """How much more than usual each term gains by chance, if it leaves the residual ``left``.

        It does where it is large just where the residual is, or in runs that repeat each other.
        """
        usual = np.einsum("kn,kn->k", rows, rows) * np.einsum("kn,kn->k", left, left) / len(self.y)
        return np.asarray(np.maximum(self.whiten.spread(rows, left) / (usual + 1e-300), 1))

    def grow(self, room: int) -> bool:
        """Add up to ``room`` terms. Return whether another step is likely to find more."""
        costs = self._candidates(20 + 2 * room)
        if not costs:
            return False
        terms, before, count = list(costs), self.level, len(self.terms)
        raw = self.features.of(terms)
        rows = self.whiten(raw)
        cross, own = self.rows @ rows.T, rows @ rows.T
        # With rare discrete inputs some combinations never occur. A product that lives mostly there
        # could stand in for other terms, and invent a variance.
        met = (np.einsum("kn,kn->k", raw, raw) > MET * len(self.y)) | [len(t) < 2 for t in terms]
        chosen = self._choose(rows, cross, own, np.where(met, list(costs.values()), np.inf), room)
        if not chosen:
            return False
        self.terms += [terms[k] for k in chosen]
        self.raw, self.rows = (
            np.vstack([self.raw, raw[chosen]]),
            np.vstack([self.rows, rows[chosen]]),
        )
        cross = cross[:, chosen]
        self.gram = np.block([[self.gram, cross], [cross.T, own[np.ix_(chosen, chosen)]]])
        self._solve()
        if self.level < self.weighed_at / 2 and (self.data.kinship.parent >= 0).any():
            self._weigh()
        self.prune()
        return len(self.terms) >= count + room / 2 or self.level < 0.985 * before

    def _choose(
        self, rows: Floats, cross: Floats, own: Floats, costs: Floats, room: int
    ) -> list[int]:
        inside = self.inverse_root @ cross
        gram, pull = own - inside.T @ inside, rows @ self.residual
        left = self.residual - (pull / (np.diag(own) + 1e-300))[:, None] * rows
        costs = costs * self._loudness(rows, left) ** _LENIENCY
        squares, chosen = self.level * self.free, []
        for free in range(self.free - 1, max(self.free - 1 - room, 0), -1):
            length = np.diag(gram)
            share = (
                np.where(
                    length > np.maximum(1 / _UNDETERMINED, np.diag(own) / _MOST_INFLATION),
                    pull**2,
                    0,
                )
                / np.maximum(length, 1)
                / squares
            )
            gain = -free * np.log1p(-np.minimum(share, 1 - 1e-15)) - costs
            if gain[k := int(gain.argmax())] <= 0 or squares < EXACT * free:
                break
            chosen.append(k)
            squares *= max(1 - share[k], 1e-15)
            column = gram[k] / length[k]
            pull, gram = pull - pull[k] * column, gram - np.outer(gram[k], column)
        return chosen

    def _candidates(self, count: int) -> dict[Term, float]:
        """Likely terms with their costs, from one product of the residual with every input."""
        data, largest = self.data, self.largest()
        known = data.columns[: data.n_known].tolist()
        prices = self._prices()
        used = prices.used
        highest = dict.fromkeys(used, -1)
        for column, position in itertools.chain.from_iterable(largest):
            highest[column] = max(highest[column], position)
        # Inputs that act only together have no term of their own to grow from. They may be known
        # from a screen, or betray themselves in the size of the residual.
        leaders = list(dict.fromkeys([*used[:_LEADERS], *known[:_LEADERS]]))
        seeds = [
            tuple(sorted((column, 0) for column in columns))
            for order, width in enumerate(_SEEDS, 1)
            for columns in itertools.combinations((leaders if order == 1 else known)[:width], order)
        ]
        seeds += [((i, 0), (j, 0)) for i, j in itertools.combinations(sorted(used[:_JOINED]), 2)]
        size = np.abs(self.residual).astype(np.float32)
        restless = (data.scanned[:2] @ ((size - size.mean()) / (size.std() + 1e-30))) ** 2 / len(
            size
        )
        for place in np.argsort(-restless.sum(axis=0), kind="stable")[:_RESTLESS]:
            seeds += [((int(data.columns[place]), 0),)] * bool(restless[:, place].sum() > 10)
        shorter = [t[:k] + t[k + 1 :] for t in largest[:_PARENTS] for k in range(len(t))]
        parents = [
            t for t in dict.fromkeys([(), *largest[:_PARENTS], *shorter, *seeds]) if self._exists(t)
        ]
        pulls = self.features.of(parents) * self.whiten.transposed(self.residual)
        pulls = self.whiten.within_pairs(pulls.astype(np.float32))
        pulls /= np.sqrt(np.einsum("kn,kn->k", pulls, pulls))[:, None] + 1e-30

        cost = prices.table(parents, len(data.columns), [data.position[c] for c in used])
        scores = (pulls @ data.scanned.reshape(-1, len(data.y)).T).ravel() ** 2 - cost.ravel() / 2
        best = np.argpartition(-scores, min(4 * count, len(scores) - 1))[: 4 * count]

        found: dict[Term, float] = {}
        taken = set(self.terms)

        def offer(parent: Term, column: int, position: int, price: float) -> None:
            term = tuple(sorted((*parent, (column, position))))
            if term not in taken and column not in dict(parent) and self._exists(term):
                found[term] = max(price, prices.of(term))

        best = best[np.argsort(-scores[best], kind="stable")][: np.count_nonzero(scores[best] > 0)]
        for parent, position, place in np.transpose(np.unravel_index(best, cost.shape)).tolist():
            if len(found) < count:
                offer(
                    parents[parent],
                    int(data.columns[place]),
                    position,
                    cost[parent, position, place],
                )
        for column in leaders:
            top = max(highest[column], 1)
            for position in range(SCANNED if highest[column] >= 0 else 0, top + 1 + _LOOKAHEAD):
                offer((), column, position, prices.curve + position / 2)
        for term in [term for term in largest if len(term) > 1][:_PARENTS]:
            for k, (column, position) in enumerate(term):
                for higher in range(max(position + 1, SCANNED), position + 3):
                    offer(term[:k] + term[k + 1 :], column, higher, prices.of(term) + 2)
        return found
