"""Sparse networks with one hidden layer, fitted by Gauss-Newton steps.

A network is a linear function plus a `Head` of a few linear combinations of the inputs, its units.
Each unit has weights on some inputs only. Those are added where the residual pulls on them, and
dropped where the runs do not support them. Units are added while they pay for their weights.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np
from scipy import linalg

from ..core.arrays import Bools, Floats, Ints, Singles
from .laws import Law
from .protocol import Training
from .whitening import Whitening

_MAX_WEIGHTS = 600  # a step costs their square
_GROWTH_STEPS = 8
_FIRST_RUNS = 1500  # a fit from nothing takes shape on so many runs, before it sees them all
# The next constants gave the least held-out error on models with jumps, hinges and maxima.
_COST = 4.0  # of a weight, in n log(RSS)
_TO_ENTER, _TO_STAY = 5.0, 2.0  # squared t-statistics of a weight on an input in use
_TO_ENTER_NEW = 2.0  # the same for any other, beside twice the log of the inputs
_COEFFICIENT_PRECISION = 3.0
_WORTH_GROWING, _WORTH_STEPPING = 0.03, 0.01  # the least fall in log(RSS) that earns another try
_REACH = 0.3  # of the range of the runs, by which a prediction may pass it
_PLATEAU = 0.05  # of the runs: if so many share the least or largest output, none may pass it
_LEAST_NOISE = 1e-4  # of the variance; a jump fitted without any would have no slope to follow


class Head(Protocol):
    """A function of the units' values, of shape ``(units, runs)``, with linear coefficients."""

    @property
    def prior(self) -> float:
        """Scales the prior variances of the weights."""

    def value(self, units: Singles, coefficients: Singles) -> Singles: ...

    def slopes(self, units: Singles, coefficients: Singles) -> tuple[Singles, Singles]:
        """The derivatives in the units, and in the flattened coefficients."""

    def grown(
        self, net: "Network", z: Singles, pull: Singles, known: Bools, groups: Sequence[Ints]
    ) -> "Network | None":
        """``net`` with more units, placed where the residual ``pull`` suggests.

        ``known`` marks rows of ``z``, and ``groups`` lists some that may act as one.
        """


@dataclass(frozen=True, eq=False)
class Network:
    """``weights`` has a row for the linear function, then one for each unit.

    Its first column is the constant, and the others belong to the standardised ``columns``.
    Predictions keep within ``limits``, since a unit may run wild where no run has been.
    """

    head: Head
    weights: Singles
    coefficients: Singles
    columns: Ints
    laws: tuple[Law, ...]
    limits: tuple[float, float]

    def predict(self, X: Floats) -> Floats:
        values = self.output(self.weights @ self.standard(X))
        return np.asarray(np.clip(values, *self.limits, dtype=np.float64))

    def swapped(self, A: Floats, B: Floats, sets: Sequence[Ints]) -> Floats:
        a = self.standard(A)
        change, sums = self.standard(B) - a, self.weights @ a
        out = np.tile(self.output(sums), (len(sets), 1)).astype(np.float64)
        for row, places in zip(out, sets, strict=True):
            weights, moved = self.weights[:, 1 + places], change[1 + places]
            if weights[1:].any():
                row[:] = self.output(
                    sums + (weights * moved if len(places) == 1 else weights @ moved)
                )
            else:
                row += weights[0] @ moved
        return np.clip(out, *self.limits, out=out)

    def output(self, sums: Singles) -> Singles:
        return np.asarray(
            sums[0] + self.head.value(sums[1:], self.coefficients) if len(sums) > 1 else sums[0]
        )

    def standard(self, X: Floats) -> Singles:
        z = np.ones((1 + len(self.laws), len(X)), dtype=self.weights.dtype)
        for row, law, x in zip(z[1:], self.laws, X.T, strict=True):
            row[:] = law.standard(x)
        return z

    def on(self, places: Ints) -> "Network":
        """With those of these columns that have a weight, in this order."""
        used = places[self.weights[:, 1 + places].any(axis=0)]
        weights, laws = self.weights[:, np.append(0, 1 + used)], [self.laws[k] for k in used]
        return replace(self, weights=weights, columns=self.columns[used], laws=tuple(laws))


def blank_network(head: Head, data: Training) -> Network:
    """The function 0, of all columns."""
    reach = _REACH * float(np.ptp(data.y))
    low, high = (
        float(end + side * reach * (np.mean(data.y == end) < _PLATEAU))
        for end, side in ((data.y.min(), -1), (data.y.max(), 1))
    )
    laws = tuple(map(data.law, data.columns.tolist()))
    weights = np.zeros((1, 1 + len(laws)), np.float32)
    return Network(head, weights, np.zeros(0, np.float32), data.columns, laws, (low, high))


def fit_network(head: Head, data: Training) -> Network:
    """Go on from ``data.start``, or from a linear fit, or take the better of the two."""
    net = blank_network(head, data)
    z, n = net.standard(data.X), len(data.y)
    trainer, fits = _Trainer(data, z, n), []
    if isinstance(data.start, Network):
        weights = np.zeros((len(data.start.weights), len(z)), np.float32)
        places = [0, *(1 + data.position[column] for column in data.start.columns.tolist())]
        weights[:, places] = data.start.weights
        fits.append(
            trainer.train(replace(net, weights=weights, coefficients=data.start.coefficients))
        )
    if n <= 2 * _FIRST_RUNS:  # a shape that fewer runs suggested may be a trap
        fits.append(trainer.train(net))
    elif not fits:
        fits.append(trainer.train(_Trainer(data, z, _FIRST_RUNS).train(net)))
    return min(fits, key=trainer.score).on(np.arange(len(data.columns)))


class _Trainer:
    def __init__(self, data: Training, z: Singles, n_runs: int) -> None:
        self.z, self.y = np.ascontiguousarray(z[:, :n_runs]), data.y[:n_runs].astype(np.float32)
        self.kinship = data.kinship.of(np.arange(n_runs))
        self.for_new = 2 * np.log(max(data.n_inputs, 20)) + _TO_ENTER_NEW
        self.known = np.arange(len(z)) <= data.n_known
        self.groups = [1 + np.array([data.position[c] for c in g.tolist()]) for g in data.groups]
        self.limit = min(_MAX_WEIGHTS, n_runs // 3)

    def train(self, net: Network) -> Network:
        net = self._settled(net, 6 if len(net.weights) == 1 else 3)
        for _ in range(_GROWTH_STEPS):
            if self._size(net) > 0.9 * self.limit:
                break
            before = self.score(net)
            larger = net.head.grown(net, self.z, self._pull(net), self.known, self.groups)
            if larger is None:
                break
            larger = self._settled(
                self._projected(larger), 2 if self._size(net) > 100 else 3, reweigh=False
            )
            gain = before - self.score(larger)
            if gain > 0:
                net = larger
            if gain < _WORTH_GROWING * len(self.y):
                break
            self._weigh(net)
        return self._settled(net, 5)

    def _weigh(self, net: Network) -> None:
        """Whiten the runs, and judge how many of them it takes to say what one plain run does."""
        residual = self._residual(net)
        self.whiten = Whitening(self.kinship, residual.astype(np.float64))
        busiest = np.argsort(-np.abs(net.weights[:, 1:]).sum(axis=0), kind="stable")[:12]
        rows, left = self.whiten(self.z[1 + busiest]), self.whiten(residual)
        ratios = self.whiten.spread(rows, left) / (rows**2 @ left**2 + 1e-30)
        self.redundancy = max(float(ratios.mean()), 1.0) if len(ratios) else 1.0

    def _projected(self, net: Network) -> Network:
        """Least squares for the coefficients and the linear function, with the units held."""
        inputs = np.flatnonzero(net.weights[0, 1:]) + 1
        inputs = np.append(0, inputs)
        rows = self.whiten(np.vstack([self.z[inputs], self._slopes(net)[1]])).astype(np.float64)
        residual = self.whiten(self._residual(net))
        step = np.linalg.solve(rows @ rows.T + 3 * np.eye(len(rows)), rows @ residual).astype(
            np.float32
        )
        weights = net.weights.copy()
        weights[0, inputs] += step[: len(inputs)]
        return replace(net, weights=weights, coefficients=net.coefficients + step[len(inputs) :])

    def _residual(self, net: Network) -> Singles:
        return self.y - net.output(net.weights @ self.z)

    def _pull(self, net: Network) -> Singles:
        return self.whiten.transposed(self.whiten(self._residual(net)).astype(np.float64)).astype(
            np.float32
        )

    def _size(self, net: Network) -> int:
        return int(np.count_nonzero(net.weights)) + net.coefficients.size // 2

    def score(self, net: Network) -> float:
        level = float(np.mean(self.whiten(self._residual(net)) ** 2)) + _LEAST_NOISE
        return float(len(self.y) * np.log(level) + _COST * self.redundancy * self._size(net))

    def _settled(self, net: Network, n_cycles: int, *, reweigh: bool = True) -> Network:
        """Cycles of adding weights, descending and dropping weights, while they help."""
        for cycle in range(n_cycles):
            if reweigh:
                self._weigh(net)
            before = self.score(net)
            net = self._descended(net, self._support(net))
            if cycle and before - self.score(net) < 0.01 * len(self.y):
                break
        return net

    def _slopes(self, net: Network) -> tuple[Singles, Singles]:
        ones = np.ones((1, len(self.y)), np.float32)
        if len(net.weights) == 1:
            return ones, ones[:0]
        in_units, in_coefficients = net.head.slopes(net.weights[1:] @ self.z, net.coefficients)
        return np.vstack([ones, in_units]), in_coefficients

    def _support(self, net: Network) -> Bools:
        """The weights in use, and those on which the residual pulls hardest."""
        support = net.weights != 0
        support[:, 0] = True
        pulls = self._slopes(net)[0] * self._pull(net)
        scores = (pulls @ self.z.T) ** 2 / (np.einsum("kn,kn->k", pulls, pulls)[:, None] + 1e-30)
        needed = np.where(support.any(axis=0) | self.known, _TO_ENTER, self.for_new)
        scores = np.where(
            support, 0, scores / np.where(support.any(axis=0), self.redundancy, 1) - needed
        )
        room = min(self.limit - self._size(net), 8 + self._size(net) // 2)
        best = np.argsort(-scores, axis=None, kind="stable")[: max(room, 0)]
        support.flat[best[scores.flat[best] > 0]] = True
        return np.asarray(support)

    def _descended(self, net: Network, support: Bools) -> Network:
        """Levenberg and Marquardt's steps under a normal prior; then drop weak weights."""
        units, inputs = np.nonzero(support)
        values = np.append(net.weights[support], net.coefficients).astype(np.float64)
        prior = np.append(
            _precisions(net.weights, support) / net.head.prior,
            np.full(net.coefficients.size, _COEFFICIENT_PRECISION),
        )

        def at(values: Floats) -> Network:
            weights = np.zeros_like(net.weights)
            weights[support] = values[: len(units)]
            return replace(
                net, weights=weights, coefficients=values[len(units) :].astype(np.float32)
            )

        residual, damping = self.whiten(self._residual(net)), 1e-3
        for _ in range(6 if len(values) < 150 else 3):
            in_units, in_coefficients = self._slopes(net)
            jacobian = np.vstack([self.z[inputs], in_coefficients])
            for unit, (start, stop) in enumerate(_spans(units)):
                jacobian[start:stop] *= in_units[unit]
            jacobian = self.whiten(jacobian)
            noise = float(residual @ residual) / max(len(residual) - len(values), 1)
            noise = (noise + _LEAST_NOISE) * self.redundancy
            curvature = (jacobian @ jacobian.T).astype(np.float64) / noise
            curvature[np.diag_indices(len(values))] *= 1 + 1e-4  # beyond single precision's error
            gradient = jacobian @ residual / noise - prior * values
            loss = float(residual @ residual) / noise + prior @ values**2
            gain = 0.0
            for _ in range(6):
                root = _root(curvature, prior + damping * (np.diag(curvature) + prior))
                trial = values + linalg.cho_solve((root, True), gradient, check_finite=False)
                left = self.whiten(self._residual(at(trial)))
                gain = loss - float(left @ left) / noise - prior @ trial**2
                if gain > 0:
                    values, residual, net, damping = trial, left, at(trial), damping / 5
                    break
                damping *= 6
            if gain < _WORTH_STEPPING * len(residual) / self.redundancy:
                break
        # The coefficients are held, or a unit could shrink to nothing while they grew in step.
        own = slice(len(units))
        inverse_root = linalg.lapack.dtrtri(_root(curvature[own, own], prior[own]), lower=True)[0]
        values[own] = _pruned(values[own], inverse_root.T @ inverse_root, np.flatnonzero(inputs))
        return at(values)


def _precisions(weights: Singles, support: Bools) -> Floats:
    """Of the weights' priors. A weight may be large if its unit is sharp and its input is busy.

    They follow the weights, as in automatic relevance determination.
    """
    squares = weights[:, 1:].astype(np.float64) ** 2
    sharpness = squares.sum(axis=1, keepdims=True)
    busy = (squares / (sharpness + 1e-3)).mean(axis=0) + 0.3 / support.sum(axis=1, keepdims=True)
    precisions = 2 / ((sharpness + 0.5) * busy + squares)
    return np.column_stack([np.full(len(weights), 1e-3), precisions])[support]


def _spans(labels: Ints) -> list[tuple[int, int]]:
    ends = np.cumsum(np.bincount(labels)).tolist()
    return list(zip([0, *ends], ends, strict=False))


def _root(matrix: Floats, diagonal: Floats) -> Floats:
    return np.asarray(linalg.cholesky(matrix + np.diag(diagonal), lower=True, check_finite=False))


def _pruned(values: Floats, covariance: Floats, droppable: Ints) -> Floats:
    """Set weak values to 0 in turn, each time moving the others to make up for it."""
    weak = droppable[values[droppable] ** 2 < _TO_STAY * np.diag(covariance)[droppable]]
    mine, among, dropped = values[weak], covariance[np.ix_(weak, weak)].T, []
    for k in np.argsort(mine**2 / np.diag(among), kind="stable"):
        if mine[k] ** 2 < _TO_STAY * among[k, k]:
            dropped.append(weak[k])
            column = among[k] / among[k, k]
            mine = mine - mine[k] * column
            among = linalg.blas.dger(-among[k, k], column, column, a=among, overwrite_a=True)
    values = values - covariance[:, dropped] @ np.linalg.solve(
        covariance[np.ix_(dropped, dropped)], values[dropped]
    )
    values[dropped] = 0
    return values
