"""The two shapes of network: a sum of ridges with jumps and kinks, and a maximum of planes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any

import numpy as np

from ..core.arrays import Bools, Ints, Singles
from .network import Network, fit_network
from .protocol import Training

_LEADERS = 24  # inputs among which new units are sought
_IDLE = 0.02  # of the weights: an input with less has no slope to speak of
_SHARPNESS = 3.0  # a new unit's deviation
_BROAD = np.float32(0.25)  # the sharpness of a ridge's second step and kink, against its first
_THRESHOLDS = np.array([0.03, 0.1, 0.22, 0.36, 0.5, 0.64, 0.78, 0.9, 0.97])
_TRIAL_RUNS = 2000
_GROUPS = 8  # within which new units are sought too


@dataclass(frozen=True)
class Ridges:
    """Each unit adds a slope, and a soft step and a soft kink at each of two scales."""

    prior = 0.15  # so small that a unit turns into a jump only as fast as the runs insist

    @staticmethod
    def sharp(steps: Singles, kinks: Singles) -> Singles:
        """The coefficients of ``steps * t / r + kinks * r``, where ``r**2 = t**2 + 1``."""
        return np.pad(np.append(steps, kinks / _BROAD), (0, 3 * len(steps)))

    def value(self, units: Singles, coefficients: Singles) -> Singles:
        c = coefficients.reshape(5, -1)
        if not c[2:].any():  # a third of the work
            roots = np.sqrt(units * units + 1)
            return np.asarray(c[0] @ (units / roots) + _BROAD * c[1] @ roots)
        return np.asarray(
            reduce(np.add, (c[k] @ shape for k, shape in enumerate(_shapes(units)[0])))
        )

    def slopes(self, units: Singles, coefficients: Singles) -> tuple[Singles, Singles]:
        shapes, roots = _shapes(units)
        c = coefficients.reshape(5, -1, 1)
        slope = c[4] * _BROAD**2
        for k, scale in enumerate((np.float32(1), _BROAD)):
            step = shapes[2 * k]
            slope = slope + scale * (
                c[2 * k] * (1 - step * step) / roots[k] + c[2 * k + 1] * step * _BROAD
            )
        return slope, np.concatenate(shapes)

    def grown(
        self, net: Network, z: Singles, pull: Singles, known: Bools, groups: Sequence[Ints]
    ) -> Network:
        z, pull = z[:, :_TRIAL_RUNS], pull[:_TRIAL_RUNS] - pull[:_TRIAL_RUNS].mean()
        leaders = _leaders(net, pull, known)
        x = z[leaders]
        bends = _bends(x, pull)
        tried = [*net.weights[:, leaders], *bends[:2], *bends[-2:], *np.eye(len(leaders))[:4]]
        trials, best = [(leaders, direction) for direction in tried], []
        for group in groups[:_GROUPS]:
            own = *_bends(z[group], pull)[[0, -1]], net.weights[0, group]
            trials += [(group, direction) for direction in own]
        for rows, direction in trials:
            along = direction.astype(np.float32) @ z[rows]
            if (size := along.std()) > 0:
                direction, along = direction * _SHARPNESS / size, along * _SHARPNESS / size
                limits = np.quantile(along, _THRESHOLDS).astype(np.float32)
                shapes = np.stack(
                    [*_shapes(along - limits[:, None])[0][:2], np.tile(along, (len(limits), 1))],
                    axis=1,
                )
                shapes -= shapes.mean(axis=2, keepdims=True)
                products = (shapes @ pull)[:, :, None]
                gram = shapes @ shapes.transpose(0, 2, 1) + np.eye(3)
                gains = (products * np.linalg.solve(gram, products)).sum(axis=(1, 2))
                best.append((gains.max(), rows, direction, limits[gains.argmax()]))
        best.sort(key=lambda trial: -trial[0])
        new = np.zeros((min(1 + len(net.weights) // 4, len(best)), len(z)), np.float32)
        for row, (_, rows, direction, limit) in zip(new, best, strict=False):
            row[0], row[rows] = -limit, direction
        coefficients = np.pad(net.coefficients.reshape(5, -1), ((0, 0), (0, len(new))))
        return replace(
            net, weights=np.vstack([net.weights, new]), coefficients=coefficients.ravel()
        )


def _shapes(units: Singles) -> tuple[list[Singles], list[Singles]]:
    """Steps and kinks by square roots, which cost a fraction of exponentials."""
    shapes: list[Any] = []
    roots = []
    for t in (units, units * _BROAD):
        roots.append(np.sqrt(t * t + 1))
        shapes += [t / roots[-1], roots[-1] * _BROAD]
    return [*shapes, units * _BROAD**2], roots


@dataclass(frozen=True)
class Maximum:
    """A soft maximum of the units, times one coefficient: negative for a minimum."""

    prior = 0.6

    def value(self, units: Singles, coefficients: Singles) -> Singles:
        return np.asarray(coefficients[0] * _soft_maximum(units)[0])

    def slopes(self, units: Singles, coefficients: Singles) -> tuple[Singles, Singles]:
        top, shares = _soft_maximum(units)
        return coefficients[0] * shares, top[None]

    def grown(
        self, net: Network, z: Singles, pull: Singles, known: Bools, groups: Sequence[Ints]
    ) -> Network | None:
        """Split the planes over which the residual bends most."""
        leaders = _leaders(net, pull, known)
        x, planes = z[leaders], net.weights[1:]
        if len(planes) == 0:
            values = np.linalg.eigvalsh((x * pull) @ x.T)
            scale = np.float32(0.25 if values[-1] > -values[0] else -0.25)
            planes = net.weights / scale
            net = replace(net, weights=np.zeros_like(planes), coefficients=np.array([scale]))
        splits = []
        for k, share in enumerate(_soft_maximum(planes @ z)[1]):
            centre = x @ share / (share.sum() + 1e-30)
            inside, weight = x - centre[:, None], share * pull * np.sign(net.coefficients[0])
            direction = _bends(inside, weight)[-1]
            gain = (direction @ inside) ** 2 @ weight / np.sqrt(weight @ weight + 1e-30)
            splits.append((gain, k, direction, centre))
        splits.sort(key=lambda split: -split[0])
        planes = planes.copy()
        for _, k, direction, centre in splits[: 1 + len(planes) // 2]:
            change = np.zeros(len(z), np.float32)
            change[leaders] = direction * (np.abs(direction) > 0.12)
            change[0] = -change[leaders] @ centre
            planes[k, 0] -= 1
            planes = np.vstack([planes, planes[k] + change])
            planes[k] -= change
        return replace(net, weights=np.vstack([net.weights[:1], planes]))


def _soft_maximum(units: Singles) -> tuple[Singles, Singles]:
    top = units.max(axis=0)
    shares = np.exp(np.maximum(units - top, -20))
    total = shares.sum(axis=0)
    return top + np.log(total), shares / total


def _leaders(net: Network, pull: Singles, known: Bools) -> Ints:
    """The rows of ``z`` with the largest weights, and ``known`` ones that have none yet."""
    weights = net.weights[:, 1:] ** 2
    size = (weights / (weights.sum(axis=1, keepdims=True) + 1e-30)).sum(axis=0)
    count = min(max(np.count_nonzero(size), 6), _LEADERS + len(pull) // 200)
    idle = np.flatnonzero(known[1:] & (size < _IDLE))[: _LEADERS // 2]
    ranked = np.argsort(-size, kind="stable")[:count]
    return 1 + np.append(ranked, np.setdiff1d(idle, ranked))


def _bends(x: Singles, weight: Singles) -> Singles:
    """Directions in which ``weight`` curves, from most downwards to most upwards, as rows."""
    return np.asarray(np.linalg.eigh((x * weight) @ x.T)[1].T)


def fit_ridges(data: Training) -> Network:
    return fit_network(Ridges(), data)


def fit_maximum(data: Training) -> Network:
    return fit_network(Maximum(), data)
