"""Ridges in all inputs at once: the posterior mean of a small network, by Langevin's dynamics.

`network` takes an input whole or not at all, and settles on one shape. On a few hundred runs both
choices are largely chance, so this averages over them. Each input has a size, drawn from a power
law that is learnt from the runs, and all its weights are normal with that variance.

The chains are short and no step is rejected, so the mean is a rough one. Held-out runs judge it.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from ..core.arrays import Floats, Ints, Singles
from .heads import Ridges
from .network import Network, blank_network
from .polynomial import Polynomial, fit_polynomial
from .protocol import Training
from .whitening import Whitening

_CHAINS, _UNITS = 3, 3
_SWEEPS, _STEPS = 120, 8  # each sweep draws the sizes, and then takes so many steps
_WINDOWS = 2  # in which a chain's weights are averaged, after one more to settle
_FIRST_SWEEPS = 4  # on the polynomial's sizes
# On 200 runs, the held-out error moves by about 2% if one of the next three is doubled or halved.
_LINEAR, _COEFFICIENT = 0.2, 0.2  # prior variances; the first is times the input's size
_LEAST_NOISE = 0.4  # of the polynomial's residual: a chain that fits closer hardly moves
_STRIDE, _PERSISTENCE, _FASTEST = 0.3, 0.7, 5.0
_SIZES = 10 ** np.arange(-5.5, 0.8, 0.5)
# The power laws, by how many inputs have a notable size, and by their tails.
_NOTABLE, _COUNTS, _TAILS = 0.01, (2, 4, 8, 16, 32), (0.35, 0.6, 1.0)
_FAINT = 0.1  # times the noise over the runs: a smaller effect is not worth its time


def fit_mean_ridges(data: Training) -> Network:
    """The chains start from the sizes that the sparse polynomial ``data.start`` gives."""
    start = data.start if isinstance(data.start, Polynomial) else fit_polynomial(data)
    net, rng = blank_network(Ridges(), data), np.random.default_rng(0)
    places = [data.position[column] for column in start.columns.tolist()]
    sizes = np.full((_CHAINS, len(data.columns)), 1e-4)
    sizes[:, places] += start.holds() @ start.coefficients**2
    prior, residual = _SizePrior(data, rng), data.y - start.predict(data.X[:, places])
    chains, states = _Chains(net, data, residual, sizes, rng), []
    for sweep in range(_SWEEPS):
        if sweep >= _FIRST_SWEEPS:
            sizes = prior.drawn((chains.weights[:, :, 1:] ** 2 / chains.scales).sum(axis=1))
        states.append(chains.swept(sizes))

    weights, coefficients = (
        np.concatenate(np.mean(np.split(np.array(each), 1 + _WINDOWS)[1:], axis=1))
        for each in zip(*states, strict=True)
    )
    slopes = _layer(weights @ chains.z, coefficients)[2]
    effects = np.mean((np.tensordot(weights, slopes, ([0, 1], [0, 1])) / len(weights)) ** 2, axis=1)
    weights[:, :, 1:] *= effects[1:] > _FAINT * chains.noise.mean() / len(data.y)
    steps, kinks = (each.ravel() / len(weights) for each in np.split(coefficients, 2, axis=2))
    merged = np.vstack([weights[:, 0].mean(axis=0), *weights[:, 1:]])
    merged[0, 0] -= kinks.sum()
    net = replace(net, weights=merged, coefficients=Ridges.sharp(steps, kinks))
    return net.on(np.argsort(-effects[1:], kind="stable"))


def _layer(sums: Singles, coefficients: Singles) -> tuple[Singles, Singles, Singles]:
    """By chain and run: the output, and its derivatives in the coefficients and in the sums."""
    units, slopes = sums[:, 1:], np.ones_like(sums)
    squares = units * units + 1
    roots, c = np.sqrt(squares), coefficients.swapaxes(1, 2)
    shapes = np.concatenate([units / roots, roots - 1], axis=1)
    slopes[:, 1:] = (c[:, :_UNITS] / squares + c[:, _UNITS:] * units) / roots
    return sums[:, :1] + coefficients @ shapes, shapes, slopes


class _SizePrior:
    """Gibbs' steps for each chain's sizes, and for the power law that they follow."""

    def __init__(self, data: Training, rng: np.random.Generator) -> None:
        self._rng, self._n_inputs, self._n_known = rng, data.n_inputs, data.n_known
        edges, tails = np.append(0, _SIZES[1:] / 10**0.25), np.array(_TAILS)[:, None, None]
        rarity = np.maximum(data.n_inputs / np.array(_COUNTS), 1.4)[:, None]
        above = (1 + edges / _NOTABLE * (rarity ** (1 / tails) - 1)) ** -tails
        laws = -np.diff(above, append=0).reshape(-1, len(_SIZES))
        # Sizes that the runs cannot tell apart count as one, and so do those of inputs left out.
        self._small = 2 / len(data.y) > _SIZES
        self._logs, self._of_small = np.log(laws), np.log(laws @ self._small)
        self._law = np.full(_CHAINS, len(laws) // 2)
        self._of_known = np.log((_SIZES > 3e-4) * _SIZES**-0.2 + 1e-4)

    def drawn(self, squares: Floats) -> Floats:
        """From each input's sum of squared weights."""
        logs = -((1 + _UNITS) * np.log(_SIZES) + squares[:, :, None] / _SIZES) / 2
        logs[:, : self._n_known] += self._of_known
        logs[:, self._n_known :] += self._logs[self._law, None]
        places = self._picked(logs)
        counts = np.array([np.bincount(row, minlength=len(_SIZES)) for row in places])
        counts *= ~self._small
        n_small = self._n_inputs - counts.sum(axis=1, keepdims=True)
        self._law = self._picked(counts @ self._logs.T + n_small * self._of_small)
        return np.asarray(_SIZES[places])

    def _picked(self, logs: Floats) -> Ints:
        sums = np.exp(logs - logs.max(axis=-1, keepdims=True)).cumsum(axis=-1)
        limit = self._rng.random(logs.shape[:-1]) * sums[..., -1]
        return np.asarray((sums < limit[..., None]).sum(axis=-1))


class _Chains:
    """``weights`` has a matrix like a `Network`'s for each chain."""

    scales = np.append(_LINEAR, np.ones(_UNITS)).astype(np.float32)[:, None]

    def __init__(
        self,
        net: Network,
        data: Training,
        residual: Floats,
        sizes: Floats,
        rng: np.random.Generator,
    ) -> None:
        self._rng, self.z, self._y = rng, net.standard(data.X), data.y.astype(np.float32)
        self._rows = np.ascontiguousarray(self.z.T)
        root = sparse.csr_array(Whitening(data.kinship, residual)(np.eye(len(residual))))
        self._precision = (root @ root.T).astype(np.float32)
        self._lengths = np.mean(self._rows * (self._precision @ self._rows), axis=0)
        # A run on a plateau only says that the network's value lies beyond it.
        self._errors = [
            np.where(data.y == limit, 0, side * np.inf).astype(np.float32)
            for limit, side in zip(net.limits[::-1], (-1, 1), strict=True)
        ]
        self._least = 2e-4 + _LEAST_NOISE * float(residual.var())
        self.noise = np.full((_CHAINS, 1, 1), 0.5, np.float32)
        self.weights = self._normal((_CHAINS, 1 + _UNITS, len(self.z)))
        self.weights[:, :, 1:] *= np.sqrt(sizes[:, None])
        self.weights[:, 0] = 0
        self._coefficients = 0.03 * self._normal((_CHAINS, 1, 2 * _UNITS))
        self._speeds = [np.zeros_like(x) for x in (self.weights, self._coefficients)]

    def _normal(self, shape: tuple[int, ...]) -> Singles:
        return self._rng.standard_normal(shape, np.float32)

    def _pulled(self) -> tuple[Singles, Singles, Singles, Singles]:
        """The errors, their pull, and the derivatives of `_layer`."""
        sums = (self.weights.reshape(-1, len(self.z)) @ self.z).reshape(_CHAINS, 1 + _UNITS, -1)
        output, shapes, slopes = _layer(sums, self._coefficients)
        errors = np.minimum(np.maximum(self._y - output, self._errors[0]), self._errors[1])
        pull = (self._precision @ errors[:, 0].T).T[:, None] * (errors != 0)
        return errors, pull, shapes, slopes

    def swept(self, sizes: Floats) -> tuple[Singles, Singles]:
        """Shake the speeds, and take some steps. Return the weights and coefficients."""
        w, c, prior = self.weights, self._coefficients, np.empty_like(self.weights)
        prior[:, :, 1:] = 1 / (sizes[:, None] * self.scales)
        prior[:, :, 0] = 1 / (1 + (w[:, :, 1:] ** 2).sum(axis=2))
        errors, pull, shapes, slopes = self._pulled()
        self.noise = np.maximum((errors * pull).mean(axis=2, keepdims=True), self._least)
        # Each value strides by about its own deviation, with all others held.
        of_unit = (slopes * slopes).sum(axis=2, keepdims=True)
        of_unit += 0.3 * of_unit.mean(axis=1, keepdims=True)
        curvatures = (
            prior / 4 + of_unit * self._lengths / self.noise,
            1 / _COEFFICIENT + 2 * (shapes * shapes).sum(axis=2)[:, None] / self.noise,
        )
        strides = [_STRIDE / np.sqrt(each) for each in curvatures]
        for speed in self._speeds:
            speed *= _PERSISTENCE
            speed += (1 - _PERSISTENCE**2) ** 0.5 * self._normal(speed.shape)
        for step in range(_STEPS):
            if step:
                _, pull, shapes, slopes = self._pulled()
            pull /= self.noise
            forces = (
                ((slopes * pull).reshape(-1, len(self._y)) @ self._rows).reshape(w.shape)
                - prior * w,
                pull @ shapes.swapaxes(1, 2) - c / _COEFFICIENT,
            )
            for x, speed, stride, force in zip((w, c), self._speeds, strides, forces, strict=True):
                np.maximum(np.minimum(speed + stride * force, _FASTEST), -_FASTEST, out=speed)
                x += stride * speed
        return w.copy(), c.copy()
