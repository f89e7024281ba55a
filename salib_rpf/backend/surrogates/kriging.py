"""Kriging: a Gaussian process in the leading inputs, with a length for each, on a linear trend.

It suits smooth shapes that would take too many polynomial terms, such as peaks and waves.
scikit-learn's is of no use here: its gradient holds a matrix of all pairs of runs for each input.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, optimize

from ..core.arrays import Floats, Ints, Singles
from .laws import Law
from .protocol import Training
from .whitening import Whitening

_LEAST_BENT, _RUNS_PER_BENT, _MOST_BENT = 8, 40, 24  # inputs in the kernel
_MOST_STRAIGHT = 100  # inputs in the trend
_TUNED_RUNS, _CENTRES = 256, 500  # on which the lengths are chosen, and that carry a kernel each
_STEPS = 20
_LEAST_NOISE = 1e-5
_PRICE = 8.0  # of a rate of 1, in twice the log-likelihood; it drives idle inputs out of the kernel
_FLAT = 0.02  # a rate at which an input has left it
_SLOPED = 10.0  # the squared t-statistic by which such an input stays in the trend
_CHUNK = 256  # points whose kernels stay in the cache


@dataclass(frozen=True, eq=False)
class Kriging:
    """``slopes`` begins with the constant. The first ``len(rates)`` columns are in the kernel.

    ``rates`` are inverse lengths, by which ``centres`` are already scaled.
    """

    columns: Ints
    laws: tuple[Law, ...]
    slopes: Floats
    rates: Floats
    centres: Singles
    weights: Singles

    def predict(self, X: Floats) -> Floats:
        z = _standard(self.laws, X)
        trend = self.slopes[0] + z @ self.slopes[1:]
        return np.asarray(trend + self._bend(z[:, : len(self.rates)]))

    def swapped(self, A: Floats, B: Floats, sets: Sequence[Ints]) -> Floats:
        a, b, count = _standard(self.laws, A), _standard(self.laws, B), len(self.rates)
        out = np.tile(self.slopes[0] + a @ self.slopes[1:], (len(sets), 1))
        unmoved = self._bend(a[:, :count])
        for row, places in zip(out, sets, strict=True):
            row += (b[:, places] - a[:, places]) @ self.slopes[1 + places]
            moved = np.isin(np.arange(count), places)
            row += (
                self._bend(np.where(moved, b[:, :count], a[:, :count])) if moved.any() else unmoved
            )
        return out

    def _bend(self, z: Floats) -> Floats:
        left, right = _factors((z * self.rates).astype(self.centres.dtype), self.centres)
        out = np.empty(len(z))
        for at in (slice(start, start + _CHUNK) for start in range(0, len(z), _CHUNK)):
            root = np.reciprocal(spans := left[at] @ right, out=spans)
            out[at] = np.square(root, out=root) @ self.weights
        return out


def fit_kriging(data: Training) -> Kriging:
    """Choose the lengths by their likelihood on some runs, and then fit all runs."""
    n = len(data.y)
    count = min(_LEAST_BENT + n // _RUNS_PER_BENT, _MOST_BENT)
    ranked = list(dict.fromkeys([*data.leaders, *data.columns[: 2 * count].tolist()]))
    columns = np.array(ranked[: max(count, min(len(data.leaders), _MOST_STRAIGHT))])
    laws = [data.law(column) for column in columns.tolist()]
    z = _standard(laws, data.X[:, [data.position[column] for column in columns.tolist()]])
    trend = np.column_stack([np.ones(n), z])
    slopes = np.linalg.solve(trend.T @ trend + np.eye(1 + len(laws)), trend.T @ data.y)
    priors = np.append(1, slopes[1:] ** 2 + 0.2 / n)  # the slopes' variances

    some, left = (
        _spread(np.flatnonzero(data.kinship.parent < 0), _TUNED_RUNS),
        data.y - trend @ slopes,
    )
    own, spreads = trend[some, : 1 + count], priors[: 1 + count]
    y, linear = left[some] + own @ slopes[: 1 + count], (own * spreads) @ own.T
    rates, height, noise = _likeliest(own[:, 1:], y, linear, float(left.var()) + _LEAST_NOISE)
    covariance = height * _kernel(*[own[:, 1:] * rates] * 2) + linear + noise * np.eye(len(y))
    sloped = (spreads * (np.linalg.solve(covariance, y) @ own))[1:] ** 2 > _SLOPED * noise / len(y)
    bent = np.flatnonzero(rates > _FLAT)
    straight = np.union1d(np.flatnonzero(sloped), np.arange(min(len(data.leaders), len(laws))))
    kept = np.append(bent, np.setdiff1d(straight, bent))
    points, rows = z[:, bent] * rates[bent], np.append(0, 1 + kept)
    centres = points[_spread(np.arange(n), _CENTRES)]
    features = np.vstack([trend.T[rows], _kernel(centres, points)])
    among = _kernel(centres, centres) + 1e-6 * np.eye(len(centres))
    ridge = noise * linalg.block_diag(np.diag(1 / priors[rows]), among / height)
    fitted = _solved(features, data.y, ridge)
    if (data.kinship.parent >= 0).any():
        whiten = Whitening(data.kinship, data.y - fitted @ features)
        fitted = _solved(whiten(features), whiten(data.y), ridge)
    slopes, weights = np.split(fitted, [len(rows)])
    return Kriging(
        columns[kept],
        tuple(laws[k] for k in kept),
        slopes,
        rates[bent],
        centres.astype(np.float32),
        weights.astype(np.float32),
    )


def _likeliest(x: Floats, y: Floats, linear: Floats, left: float) -> tuple[Floats, float, float]:
    """The rates, the kernel's height and the noise. ``linear`` is the trend's covariance."""

    def loss(logs: Floats) -> tuple[float, Floats]:
        rates, (height, noise) = np.exp(logs[:-2]), np.exp(logs[-2:])
        points = x * rates
        root = 1 / np.matmul(*_factors(points, points))
        kernel = height * root * root
        lower = linalg.cholesky(kernel + linear + noise * np.eye(len(y)), True, check_finite=False)
        pull = linalg.cho_solve((lower, True), y, check_finite=False)
        inverse = linalg.lapack.dpotri(lower, lower=True)[0]
        slope = inverse + np.tril(inverse, -1).T - np.outer(pull, pull)
        in_noise, in_height = noise * np.trace(slope), np.vdot(slope, kernel)
        slope *= kernel * root
        in_rates = 8 * (((slope @ points) * points).sum(axis=0) - slope.sum(axis=1) @ points**2)
        value = y @ pull + 2 * np.log(np.diag(lower)).sum() + _PRICE * rates.sum()
        # On this scale, the first step of the search is a sound one.
        return value / 20, np.append(in_rates + _PRICE * rates, [in_height, in_noise]) / 20

    start = np.append(0.3 / np.sqrt(1 + np.arange(x.shape[1])), [2 * left, left / 10])
    bounds = [(-6.0, 2.0)] * x.shape[1] + [(-12.0, 4.0), (np.log(_LEAST_NOISE), 1.0)]
    options = {"maxfun": _STEPS, "maxiter": _STEPS, "ftol": 1e-4}
    start = np.clip(np.log(start), *np.transpose(bounds))
    best = np.exp(optimize.minimize(loss, start, jac=True, bounds=bounds, options=options).x)
    return best[:-2], float(best[-2]), float(best[-1])


def _factors(a: NDArray[Any], b: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
    """Two matrices whose product is 1 plus the squared distance between each pair of rows."""
    left = np.column_stack([-2 * a, 1 + (a * a).sum(axis=1), np.ones(len(a), a.dtype)])
    return left, np.vstack([b.T, np.ones(len(b), b.dtype), (b * b).sum(axis=1)])


def _kernel(a: Floats, b: Floats) -> Floats:
    """A rational quadratic, which costs no exponential."""
    return np.asarray(1 / np.square(np.matmul(*_factors(a, b))))


def _solved(features: Floats, y: Floats, ridge: Floats) -> Floats:
    gram = features @ features.T + ridge
    gram[np.diag_indices(len(gram))] *= 1 + 1e-11
    return np.asarray(linalg.cho_solve(linalg.cho_factor(gram, check_finite=False), features @ y))


def _standard(laws: Sequence[Law], X: Floats) -> Floats:
    z = np.empty(X.shape)
    for k, law in enumerate(laws):
        z[:, k] = law.standard(X[:, k])
    return z


def _spread(runs: Ints, most: int) -> Ints:
    return runs[np.linspace(0, len(runs) - 1, min(len(runs), most)).astype(np.intp)]
